export function formatNumber(value: number): string {
  return value.toLocaleString('en-US');
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatNumber(count)} ${count === 1 ? noun : nouns}`;
}

export function percent(part: number, whole: number): string {
  return `${whole === 0 ? '0.0' : ((100 * part) / whole).toFixed(1)}%`;
}

export function formatTime(time: Date): string {
  return time
    .toISOString()
    .replace(/T00:00:00\.000Z$|:\d\d\.\d+(?=Z)/, '')
    .replace('T', ' ');
}
