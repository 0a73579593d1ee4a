import { badInput, type SlipwayError } from '../base/errors.js';
import type { Setting } from './types.js';

/** The setting's value. `what` says what it is for: `the key of deployer`. */
export function need(setting: Setting, what: string): string {
  if (setting.value === undefined) throw unsetVariable(setting, what);
  return setting.value;
}

export function unsetVariable({ variable, empty, place }: Omit<Setting, 'value'>, what?: string): SlipwayError {
  const purpose = what === undefined ? '' : `, and is needed for ${what}`;
  return badInput('unset-variable', `the variable ${variable} is ${empty ? 'empty' : 'not set'}${purpose}`, {
    place,
    hint: `give ${variable} a value in the environment, or in a .env file beside the manifest or in the project's root`,
  });
}
