// Groups of which one is shown at a time. The address keeps the choice, as `tab`.
import { parameters, remember } from "./address.js";
import { h } from "./dom.js";

let setsMade = 0;

/** `groups` are `{key, title, content}`. An address that names none of them opens the first. */
export function tabbed(label, groups) {
  const idOf = (part, index) => `${part}-${setsMade}-${index}`;
  setsMade++;
  const tabs = groups.map(({ title }, index) => {
    const relations = { id: idOf("tab", index), "aria-controls": idOf("group", index) };
    return h("button", { role: "tab", ...relations, onclick: () => choose(index) }, title);
  });
  const panels = groups.map(({ content }, index) => {
    const relations = { id: idOf("group", index), "aria-labelledby": idOf("tab", index) };
    return h("div.stack", { role: "tabpanel", ...relations }, content);
  });

  function show(chosen) {
    tabs.forEach((tab, index) => {
      tab.ariaSelected = String(index === chosen);
      tab.tabIndex = index === chosen ? 0 : -1;
      panels[index].hidden = index !== chosen;
    });
  }

  function choose(index) {
    show(index);
    tabs[index].focus();
    remember({ tab: groups[index].key });
  }

  function onkeydown(event) {
    const at = tabs.indexOf(event.target);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.metaKey) return; // those go back and forward
    event.preventDefault();
    choose((to + tabs.length) % tabs.length);
  }

  const asked = groups.findIndex(({ key }) => key === parameters().get("tab"));
  show(Math.max(asked, 0));
  return [h("div.tabs", { role: "tablist", "aria-label": label, onkeydown }, tabs), panels];
}
