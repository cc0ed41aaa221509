// The keyboard's place on a page.

// When a part is drawn anew, the focus passes to the control that stands where the focused one stood.
const controls = () => [...document.querySelectorAll(".page :is(a, button, input:not([type=file]), [tabindex='0'])")];
let focused, focusedPlace;
document.addEventListener("focusin", ({ target }) => {
  if (controls().includes(target)) [focused, focusedPlace] = [target, controls().indexOf(target)];
});
new MutationObserver(() => {
  if (focused && !focused.isConnected && document.activeElement === document.body) {
    controls()[focusedPlace]?.focus({ preventScroll: true });
  }
}).observe(document.documentElement, { childList: true, subtree: true });

// Go to a key's field, which may still be on its way from the server.
function goToKey(key, tries = 50) {
  const box = document.querySelector(`[data-key="${CSS.escape(key)}"]`)?.closest(".q-field");
  if (box) {
    box.scrollIntoView({ block: "center" });
    box.querySelector("input").focus();
  } else if (tries) setTimeout(goToKey, 100, key, tries - 1);
}
