import { Specification, toSpecification, type RuleInput } from './specification.js';

const MAX_NAME_LENGTH = 200;

/**
 * Gives a name and parameters to a rule made of existing ones. What it returns is data like any other specification,
 * so workers run it without your code, and funnels and skipped deliveries show it under its name.
 */
export function defineSpecification<Parameters extends unknown[]>(
  name: string,
  compose: (...parameters: Parameters) => RuleInput,
): (...parameters: Parameters) => Specification {
  return (...parameters) => {
    const shown = parameters.map((value) => (value instanceof Specification ? String(value) : JSON.stringify(value)));
    const label = `${name}(${shown.join(', ')})`.slice(0, MAX_NAME_LENGTH).toWellFormed();
    return Specification.fromJSON({
      kind: 'named',
      name: label,
      rule: toSpecification(compose(...parameters)).toJSON(),
    });
  };
}
