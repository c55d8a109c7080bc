// The files in format-1/ are dumps of a made-up installation that commit b88a139 wrote, and what that commit answered.
// Never rewrite them. Their signing secret guards nothing.
import { ROOT } from '../support/cli.js';
import { answersAsReleased } from '../support/released.js';

answersAsReleased(`${ROOT}test/released/format-1`);
