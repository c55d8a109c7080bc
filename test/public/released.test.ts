import { ROOT } from '../support/cli.js';
import { answersAsReleased } from '../support/released.js';

answersAsReleased(`${ROOT}../shared/released/format-1`);
