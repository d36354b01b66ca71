import { byId } from "./dom.js";

/** Gives each control the key that its `aria-keyshortcuts` names: a button is pressed, and a field is entered. */
export function listenToShortcuts(): void {
  document.onkeydown = (event) => {
    const { key, target, ctrlKey, metaKey, altKey, repeat } = event;
    const isTyping = target instanceof Element && target.matches("input[type=text]");
    if (isTyping || ctrlKey || metaKey || altKey) return;
    const control = [...document.querySelectorAll<HTMLElement>("[aria-keyshortcuts]")].find((element) =>
      element.getAttribute("aria-keyshortcuts")?.toLowerCase().split(" ").includes(key.toLowerCase()),
    );
    if (!control || control.closest("[hidden]")) return;
    event.preventDefault();
    if (control instanceof HTMLInputElement) control.focus();
    // A key that is held down must not mark a whole list.
    else if (!repeat || !byId("review").contains(control)) control.click();
  };
}
