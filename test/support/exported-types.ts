// Lists what modules export: for each path, such as `Segmail.users.show(1)`, the types that it can have.
// Only exported types are named. The others are spelt out where they occur, and may be renamed freely.
import ts from 'typescript';

// Programs only hand these back.
const OPAQUE = ['SqlTarget'];

export function exportedTypes(entries: Record<string, string>) {
  const options = { strict: true, module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2023, types: ['node'] };
  const program = ts.createProgram(Object.values(entries), options);
  const checker = program.getTypeChecker();
  const exported = Object.entries(entries).flatMap(([entry, path]) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(path)!)!).map((alias) => {
      const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
      const type = symbol.flags & ts.SymbolFlags.Type ? checker.getDeclaredTypeOfSymbol(symbol) : undefined;
      const isValue = symbol.flags & ts.SymbolFlags.Value && !alias.declarations!.some(ts.isTypeOnlyExportDeclaration);
      const value = isValue ? checker.getTypeOfSymbol(symbol) : undefined;
      return { path: entry + alias.name, name: alias.name, type, value };
    }),
  );
  const names = new Map(exported.flatMap(({ name, type }) => (type ? [[type, name]] : [])));
  const isForeign = (symbol) => symbol?.declarations?.[0]?.getSourceFile().fileName.includes('/node_modules/');
  const isHidden = ({ valueDeclaration: node, name }) =>
    name.startsWith('__@') ||
    name === 'prototype' ||
    (node && ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const lines = new Set<string>();

  function visit(path, type, above, named = names.get(type)) {
    const inner = (suffix, other) => visit(path + suffix, other, [...above, type]);
    // A parameter that took a string still does when it becomes a named union with string in it.
    if (named && type.isUnion()) for (const one of type.types) if (one.flags & ts.TypeFlags.String) inner('', one);
    if (named) return void lines.add(`${path}: ${named}`);
    if (OPAQUE.includes(type.symbol?.name)) return void lines.add(`${path}: ${type.symbol.name}`);
    if (above.includes(type)) return void lines.add(`${path}: recursive`);
    if (type.isUnion()) {
      const whole = [...names.keys()].filter((one) => one !== type && one.types?.every((t) => type.types.includes(t)));
      const rest = type.types.filter((one) => !whole.some(({ types }) => types.includes(one)));
      return [...whole, ...rest].forEach((one) => inner('', one));
    }
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection)))
      return void lines.add(`${path}: ${checker.typeToString(type)}`);
    if (checker.isArrayLikeType(type)) return checker.getTypeArguments(type).forEach((item) => inner('[]', item));
    if (isForeign(type.aliasSymbol) && type.aliasSymbol.name.includes('Table')) {
      const { columns } = Object.fromEntries(type.aliasTypeArguments[0].getProperties().map((one) => [one.name, one]));
      for (const { name } of checker.getTypeOfSymbol(columns).getProperties()) lines.add(`${path}.${name}: column`);
      return;
    }
    if (isForeign(type.symbol) && !type.symbol.name.startsWith('__')) {
      const [first] = /Promise|Iterable|Generator/.test(type.symbol.name) ? checker.getTypeArguments(type) : [];
      return first ? inner(`<${type.symbol.name}>`, first) : void lines.add(`${path}: ${type.symbol.name}`);
    }
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      if (signature.declaration && isHidden({ valueDeclaration: signature.declaration, name: '' })) continue;
      signature.parameters.forEach((one, index) => inner(`(${index + 1})`, checker.getTypeOfSymbol(one)));
      inner('()', signature.getReturnType());
    }
    for (const { type: value } of checker.getIndexInfosOfType(type)) inner('.*', value);
    for (const member of type.getProperties()) {
      if (isHidden(member) || (isForeign(member) && member.flags & ts.SymbolFlags.Method)) continue;
      inner(`.${member.name}`, checker.getTypeOfSymbol(member));
    }
  }

  for (const { path, type, value } of exported) {
    if (type) visit(path, type, [], '');
    if (value) visit(path, value, []);
  }
  const byPath = new Map<string, string[]>();
  for (const line of lines) {
    const [, path, type] = /^(.*?): (.*)$/.exec(line)!;
    byPath.set(path, [...(byPath.get(path) ?? []), type]);
  }
  return byPath;
}
