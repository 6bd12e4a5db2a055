/** Markup that is safe to put in a page as it stands. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

function toMarkup(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (typeof content === 'object') return content.map(toMarkup).join('');
  if (content === false || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template in which every value is escaped, unless it is itself `Html`. */
export const html = (parts: TemplateStringsArray, ...values: Content[]): Html =>
  new Html(parts.map((part, index) => part.replace(/\s*\n\s*/g, ' ') + toMarkup(values[index])).join(''));

export const card = (id: string, title: string, lead: Content, ...body: Content[]): Html =>
  html`<section id="${id}">
    <h2>${title}</h2>
    <p class="lead">${lead}</p>
    ${body}
  </section>`;

export const note = (text: Content): Html => html`<p class="note">${text}</p>`;

/** Two columns on a wide screen, and one on a narrow one. */
export const pair = (left: Content, right: Content): Html =>
  html`<div class="pair">
    <div>${left}</div>
    <div>${right}</div>
  </div>`;

export interface TableRow {
  cells: Content[];
  chosen?: boolean;
}

function tableRow({ cells: [name, ...figures], chosen }: TableRow): Html {
  const cells = [html`<th scope="row">${name}</th>`, figures.map((figure) => html`<td>${figure}</td>`)];
  return chosen
    ? html`<tr class="chosen">
        ${cells}
      </tr>`
    : html`<tr>
        ${cells}
      </tr>`;
}

export const table = (headings: string[], rows: TableRow[]): Html =>
  html`<table>
    <thead>
      <tr>
        ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
      </tr>
    </thead>
    <tbody>
      ${rows.map(tableRow)}
    </tbody>
  </table>`;
