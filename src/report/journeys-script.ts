// The page's one script. It is put there as the text of this function, so it can use nothing from outside it.

export interface Journeys {
  /** Every zone. Routes name a zone by its place here. */
  ids: number[];
  /** The zones of the map, in the order of their shapes. */
  mapped: number[];
  digits: string;
  limits: number[];
  colours: { ramp: string[] } & Record<'none' | 'from' | 'to', string>;
  /** `routes` holds, for each zone, the packed routes from there. */
  fleets: { name: string; routes: string[] }[];
}

export function answerJourneys(): void {
  const [FEW_TRIPS, TOP_DESTINATIONS] = [30, 8];
  const root = document.querySelector('.journeys') as HTMLElement;
  const part = (selector: string): HTMLElement => root.querySelector(selector) as HTMLElement;
  const { ids, mapped, digits, limits, colours, fleets } = JSON.parse(root.dataset.journeys as string) as Journeys;
  const [from, to] = root.querySelectorAll('select');
  const shapes = root.querySelectorAll('use');
  const names = new Map([...from.options].map(({ value, text }) => [value, text]));

  /** By destination: trips, cost, minutes and miles. */
  function unpack(text = ''): Map<string, number[]> {
    const numbers: number[] = [];
    let weight = 1;
    for (const character of text) {
      const digit = digits.indexOf(character);
      if (weight === 1) numbers.push(0);
      numbers[numbers.length - 1] += (digit % 32) * weight;
      weight = digit < 32 ? 1 : weight * 32;
    }
    const routes = new Map<string, number[]>();
    for (let at = 0, place = 0; at < numbers.length; at += 5) {
      place += numbers[at];
      routes.set(String(ids[place]), numbers.slice(at + 1, at + 5));
    }
    return routes;
  }

  function figure(code: number, decimals: number, unit = ''): string {
    const value = (Math.floor(code / 2) / 10 ** decimals).toFixed(decimals);
    return code === 0 ? '–' : `${code % 2 ? '' : '-'}${unit}${value}`;
  }
  const counts = new Intl.NumberFormat('en-US');
  const counted = (trips: number): string => `${counts.format(trips)} ${trips === 1 ? 'trip' : 'trips'}`;

  function compare(routes: Map<string, number[]>[]): void {
    const few: string[] = [];
    for (const [index, row] of root.querySelectorAll<HTMLTableRowElement>('tbody tr').entries()) {
      const [trips, cost, minutes, miles] = routes[index].get(to.value) ?? [0, 0, 0, 0];
      const texts = [counts.format(trips), figure(cost, 2, '$'), figure(minutes, 1), figure(miles, 1)];
      for (const [column, text] of texts.entries()) row.cells[column + 1].textContent = text;
      if (trips > 0 && trips < FEW_TRIPS) few.push(fleets[index].name);
    }
    const isBoth = from.value !== '' && to.value !== '';
    const prompt = from.value ? 'Now choose where to.' : 'Choose where from.';
    part('.journey').textContent = isBoth ? `${names.get(from.value)} → ${names.get(to.value)}` : prompt;
    part('.compared').hidden = !isBoth;
    part('.problem').hidden = few.length === 0;
    part('.problem').textContent = `${few.join(', ')}: under ${FEW_TRIPS} trips, so the averages are rough.`;
  }

  function paint(totals: Map<string, number>, all: number): void {
    for (const [index, shape] of shapes.entries()) {
      const id = String(mapped[index]);
      const trips = totals.get(id) ?? 0;
      let fill = trips > 0 ? colours.ramp[limits.filter((limit) => (100 * trips) / all >= limit).length] : colours.none;
      if (id === to.value) fill = colours.to;
      if (id === from.value) fill = colours.from;
      shape.setAttribute('fill', fill);
      shape.children[0].textContent = `${names.get(id)}${from.value && `: ${counted(trips)}`}`;
    }
  }

  function list(totals: Map<string, number>, all: number): void {
    part('.onward').textContent = from.value && `From ${names.get(from.value)}: ${counted(all)}`;
    const busiest = [...totals].sort((a, b) => b[1] - a[1]).slice(0, TOP_DESTINATIONS);
    // The buttons are kept, so that the one in use keeps the focus.
    for (const [index, button] of destinations.entries()) {
      const [id, trips] = busiest.at(index) ?? ['', 0];
      button.hidden = id === '';
      button.value = id;
      button.ariaPressed = String(id === to.value);
      button.children[0].textContent = names.get(id) ?? '';
      button.children[1].textContent = counts.format(trips);
      button.style.backgroundSize = `${(100 * trips) / (busiest.at(0)?.[1] ?? 1)}% 3px`;
    }
  }

  function show(start: string, end: string): void {
    from.value = names.has(start) ? start : '';
    to.value = names.has(end) ? end : '';
    const place = ids.findIndex((id) => String(id) === from.value);
    const routes = fleets.map((fleet) => unpack(fleet.routes[place]));
    const totals = new Map<string, number>();
    let all = 0;
    for (const [id, [trips]] of routes.flatMap((own) => [...own])) {
      totals.set(id, (totals.get(id) ?? 0) + trips);
      all += trips;
    }
    compare(routes);
    paint(totals, all);
    list(totals, all);
  }

  function choose(start: string, end: string): void {
    show(start, end);
    const chosen = [start && `from=${start}`, end && `to=${end}`].filter(Boolean);
    history.replaceState({}, '', `#${chosen.join('&') || 'journeys'}`);
  }

  /** Any other address is a link within the page, and leaves the choice alone. */
  function followAddress(): void {
    const address = new URLSearchParams(location.hash.slice(1));
    if (!address.has('from') && !address.has('to')) return;
    show(address.get('from') ?? '', address.get('to') ?? '');
    root.parentElement?.scrollIntoView();
  }

  const destinations = Array.from({ length: TOP_DESTINATIONS }, () => {
    const button = document.createElement('button');
    button.append(document.createElement('span'), document.createElement('span'));
    button.onclick = () => choose(from.value, button.value);
    return part('.destinations').appendChild(button);
  });
  for (const [index, shape] of shapes.entries()) {
    const id = String(mapped[index]);
    shape.onclick = () => (from.value ? choose(from.value, id) : choose(id, to.value));
  }
  from.onchange = to.onchange = () => choose(from.value, to.value);
  part('[name=swap]').onclick = () => choose(to.value, from.value);
  part('[name=clear]').onclick = () => choose('', '');
  addEventListener('hashchange', followAddress);
  root.hidden = false;
  show('', '');
  followAddress();
}
