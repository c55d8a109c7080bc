import { isCollection, isMap, isNode, isScalar, LineCounter, parseDocument, type Document } from 'yaml';

/** YAML that knows the line of each value. */
export class YamlLines {
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(text: string) {
    this.document = parseDocument(text, { lineCounter: this.lines, prettyErrors: false, logLevel: 'error' });
  }

  get fault(): { line: number; message: string } | undefined {
    const [error] = this.document.errors;
    const message = error?.code === 'MULTIPLE_DOCS' ? 'it holds more than one document' : error?.message;
    return error && { line: this.lines.linePos(error.pos[0]).line, message: message! };
  }

  get value(): unknown {
    return this.document.toJS() as unknown;
  }

  /** Of the value that the keys lead to, or else of the last one on the way that is there. */
  lineOf(path: readonly PropertyKey[]): number {
    let node: unknown = this.document.contents;
    let offset = this.document.contents?.range?.[0] ?? 0;
    for (const step of path) {
      if (!isCollection(node)) break;
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
      node = node.get(step, true);
      const start = pair?.key ?? node;
      offset = (isNode(start) ? start.range?.[0] : undefined) ?? offset;
    }
    return this.lines.linePos(offset).line;
  }
}
