/** The text of one section of a report, without its drawing. */
export function sectionOf(page, id) {
  const [, markup = ''] = new RegExp(`<section id="${id}">([^]*?)</section>`).exec(page) ?? [];
  return markup
    .replace(/<svg[^]*?<\/svg>|<[^>]*>|&nbsp;/g, ' ')
    .replace(/\s+/g, ' ')
    .replace(/&#(\d+);/g, (_all, code) => String.fromCharCode(code));
}
