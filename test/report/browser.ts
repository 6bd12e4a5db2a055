import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import which from 'which';

export const CHROMIUM = ['chromium', 'chromium-browser', 'google-chrome']
  .map((name) => which.sync(name, { nothrow: true }))
  .find(Boolean);

const OFFLINE = [
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

/** Gives one page with no network for all tests, since every new window starts several processes. */
export async function launch() {
  const browser = await chromium.launch({ executablePath: CHROMIUM, args: ['--disable-gpu', ...OFFLINE] });
  const newPage = (options = {}) => browser.newPage({ offline: true, ...options });
  return { page: await newPage(), newPage, close: () => browser.close() };
}

/** Runs in the page. Names whatever would make it hard to read. */
function layoutFaults() {
  const faults = [];
  for (const details of document.querySelectorAll('details')) details.open = true;
  for (const panel of document.querySelectorAll<HTMLElement>('.panel')) panel.style.display = 'block';
  if (document.documentElement.scrollWidth > innerWidth) faults.push('the page scrolls sideways');
  for (const table of document.querySelectorAll('table'))
    if (table.offsetWidth > table.parentElement.offsetWidth + 1)
      faults.push(`the table in ${table.closest('section').id} is too wide`);
  const overlap = (a, b) =>
    Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1 &&
    Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  for (const svg of document.querySelectorAll('svg')) {
    const frame = svg.getBoundingClientRect();
    if (frame.width === 0) continue;
    const labels = [...svg.querySelectorAll('text')]
      .map((text) => ({ text, name: `"${text.textContent}" in ${svg.ariaLabel}`, box: text.getBoundingClientRect() }))
      .filter(({ box }) => box.width > 0);
    labels.forEach(({ text, name, box }, index) => {
      const { a, b } = text.getScreenCTM();
      if (parseFloat(getComputedStyle(text).fontSize) * Math.hypot(a, b) < 10) faults.push(`${name} is too small`);
      if (box.left < frame.left - 1 || box.right > frame.right + 1) faults.push(`${name} is cut off`);
      // The boxes of slanted labels overlap even where the letters do not.
      const other =
        b === 0 &&
        labels.slice(index + 1).find((label) => label.text.getScreenCTM().b === 0 && overlap(box, label.box));
      if (other) faults.push(`${name} overlaps ${other.name}`);
    });
  }
  return faults;
}

/** Opens a page with no network, on a small phone and on a desk. */
export async function inspect({ page }, path) {
  const faults = [];
  page.on('request', (request) => request.isNavigationRequest() || faults.push(`it asks for ${request.url()}`));
  page.on('console', (message) => faults.push(message.text()));
  page.on('dialog', (dialog) => faults.push('it ran a script') && dialog.dismiss());
  await page.goto(pathToFileURL(path).href);
  for (const width of [320, 1280]) {
    await page.setViewportSize({ width, height: 800 });
    faults.push(...(await page.evaluate(layoutFaults)).map((fault) => `at ${width} px ${fault}`));
  }
  const seen = await page.evaluate(() => ({
    title: document.title,
    elements: [...new Set([...document.body.querySelectorAll('*')].map(({ localName }) => localName))],
    charts: [...document.querySelectorAll('svg[role=img]')]
      .filter((svg) => svg.getBoundingClientRect().height > 50)
      .map((svg) => svg.ariaLabel),
    tips: [...document.querySelectorAll('svg title')].map(({ textContent }) => textContent),
  }));
  for (const event of ['request', 'console', 'dialog']) page.removeAllListeners(event);
  return { faults, ...seen };
}
