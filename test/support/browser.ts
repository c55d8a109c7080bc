import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { services } from './services.js';

const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-sync', '--disable-quic'];

export async function openPage(options = {}) {
  const browser = await chromium.launch({ executablePath: services.chromium, args: QUIET });
  onTestFinished(() => browser.close());
  return browser.newPage(options);
}
