// Elements and tooltips. Users' text is only ever set as text.
const $ = (id) => document.getElementById(id);

function element(tag, ...content) {
  const made = document.createElement(tag);
  made.append(...content);
  return made;
}

const classed = (className, made) => Object.assign(made, { className });

function swatch(colour) {
  const mark = classed("swatch", element("i"));
  mark.style.background = colour;
  return mark;
}

// Each line is a name and a value.
function showTip(tip, title, lines, event) {
  tip.hidden = false;
  tip.replaceChildren(element("b", title), ...lines.map(([name, value]) => element("div", element("span", name), value)));
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${event.clientY + (event.clientY + tip.offsetHeight + 20 > innerHeight ? -tip.offsetHeight - 12 : 18)}px`;
}
