// Light or dark: the system's choice, until the user makes one.

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

export function currentTheme() {
  return document.documentElement.dataset.theme ?? (systemIsDark.matches ? "dark" : "light");
}

export function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  document.dispatchEvent(new Event("themechange"));
}

export function onThemeChange(listener, signal) {
  document.addEventListener("themechange", listener, { signal });
  systemIsDark.addEventListener("change", listener, { signal });
}
