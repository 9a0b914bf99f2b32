// The phone's menu, and drop-downs that close on Escape or a click elsewhere.

const button = document.querySelector(".menu-button");
button.addEventListener("click", () => button.setAttribute("aria-expanded", button.getAttribute("aria-expanded") !== "true"));

document.addEventListener("click", ({ target }) => {
  const open = document.querySelector(".dropdown[open]");
  if (open && !target.closest(".dropdown > summary")) open.open = false;
});

document.addEventListener("keydown", ({ key }) => {
  const open = document.querySelector(".dropdown[open]");
  if (open && key === "Escape") {
    open.open = false;
    open.querySelector("summary").focus();
  }
});
