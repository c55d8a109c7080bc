export interface Arm {
  readonly users: number;
  readonly successes: number;
}

/** Rates and differences are in percentage points. */
export interface Difference {
  readonly rate: number;
  readonly baseRate: number;
  readonly lift: number;
  /** The 95% confidence interval of the lift. */
  readonly interval: [number, number];
  /** Two-sided. */
  readonly pValue: number;
  readonly verdict: 'better' | 'worse' | 'no clear difference' | 'too early to tell';
}

const Z_95 = 1.959964;
// With fewer successes or failures to be expected in an arm, the normal approximation does not hold.
const MIN_EXPECTED = 10;
const ALPHA = 0.05;
// Someone who looks again and again will see p < 0.05 by chance. Haybittle and Peto's bound allows for that.
const ALPHA_WHILE_OPEN = 0.001;

/** The chance that a standard normal value lies further than `z` from 0. */
function twoTails(z: number): number {
  const density = Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);
  let sum = 0;
  if (z < 3) {
    for (let [term, odd] = [z, 3]; term > 1e-17; term *= (z * z) / odd, odd += 2) sum += term;
    return 1 - 2 * density * sum;
  }
  // Far out the series loses its digits, and Laplace's continued fraction takes over.
  for (let step = 100; step > 0; step -= 1) sum = step / (z + sum);
  return (2 * density) / (z + sum);
}

/** Wilson's interval, which unlike the usual one has a width at rates of 0 and 1. */
function bounds({ users, successes }: Arm): [number, number] {
  const squared = Z_95 ** 2;
  const reach = Z_95 * Math.sqrt((successes * (users - successes)) / users + squared / 4);
  return [(successes + squared / 2 - reach) / (users + squared), (successes + squared / 2 + reach) / (users + squared)];
}

function points(share: number): number {
  return Math.round(share * 100_000) / 1_000;
}

/**
 * Newcombe's interval and the pooled z-test, for arms that each have a user. `open` says that results are still
 * coming in, and `comparisons` how many are looked at together, by which the level of significance is divided.
 */
export function compareArms(
  arm: Arm,
  base: Arm,
  { open, comparisons }: { open: boolean; comparisons: number },
): Difference {
  const [rate, baseRate] = [arm.successes / arm.users, base.successes / base.users];
  const [[low, high], [baseLow, baseHigh], lift] = [bounds(arm), bounds(base), rate - baseRate];
  const pooled = (arm.successes + base.successes) / (arm.users + base.users);
  const error = Math.sqrt(pooled * (1 - pooled) * (1 / arm.users + 1 / base.users));
  const pValue = error === 0 ? 1 : twoTails(Math.abs(lift) / error);
  const enough = Math.min(arm.users, base.users) * Math.min(pooled, 1 - pooled) >= MIN_EXPECTED;
  const clear = enough && pValue < (open ? ALPHA_WHILE_OPEN : ALPHA) / comparisons;
  const unclear = enough && !open ? 'no clear difference' : 'too early to tell';
  return {
    rate: points(rate),
    baseRate: points(baseRate),
    lift: points(lift),
    interval: [
      points(lift - Math.hypot(rate - low, baseHigh - baseRate)),
      points(lift + Math.hypot(high - rate, baseRate - baseLow)),
    ],
    pValue,
    verdict: clear ? (lift > 0 ? 'better' : 'worse') : unclear,
  };
}
