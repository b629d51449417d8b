
"use strict";
// Marks that share a data-key are one channel, subject or recording. Text reaches the page through textContent only.
const REACH_PX = 18;
const tip = document.getElementById("tip");
const picker = document.querySelector("nav select");
const readouts = [...document.querySelectorAll(".readout")].map((line) => [line, line.textContent]);
let held = "";
let shown = "";

function highlight(key) {
  if (key === shown) return;
  shown = key;
  document.body.classList.toggle("picking", key !== "");
  for (const mark of document.querySelectorAll("[data-key]")) mark.classList.toggle("on", mark.dataset.key === key);
  for (const [line, usual] of readouts) {
    const tips = new Set([...line.parentElement.querySelectorAll(".on")].map((mark) => mark.dataset.tip));
    line.textContent = key === "" ? usual : [...tips].join("; ");
  }
}

function hold(key) {
  held = key;
  if (picker) picker.value = key;
  highlight(key);
}

function say(text, x, y) {
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(x + 12, document.documentElement.clientWidth - tip.offsetWidth - 4))}px`;
  tip.style.top = `${y - tip.offsetHeight - 10}px`;
}

// Marks are small and lines are thin, so the nearest one within reach counts.
function markAt({ target, clientX, clientY }) {
  const drawing = target.closest(".drawing");
  let [nearest, least] = [target.closest("[data-key]"), REACH_PX];
  if (!drawing) return nearest;
  for (const mark of drawing.querySelectorAll("[data-key] > .mark")) {
    const box = mark.getBoundingClientRect();
    const distance = Math.hypot(box.x + box.width / 2 - clientX, box.y + box.height / 2 - clientY);
    if (distance < least) [nearest, least] = [mark.parentElement, distance];
  }
  for (let step = 1; !nearest && step < REACH_PX; step += 1) {
    const found = document.elementFromPoint(clientX, clientY + (step % 2 ? step + 1 : -step) / 2);
    nearest = found?.closest(".drawing [data-key]");
  }
  return nearest;
}

document.body.addEventListener("pointermove", (event) => {
  if (event.pointerType === "touch") return;
  const mark = markAt(event);
  highlight(mark?.dataset.key ?? held);
  say(mark?.dataset.tip ?? "", event.clientX, event.clientY);
});

document.body.addEventListener("pointerleave", () => {
  highlight(held);
  say("", 0, 0);
});

document.querySelector("main").addEventListener("click", (event) => {
  if (!event.target.closest(".drawing, table")) return;
  const key = markAt(event)?.dataset.key ?? "";
  hold(key === held ? "" : key);
});

document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") {
    hold("");
    say("", 0, 0);
  }
  const step = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
  if (!step || !event.target.matches(".drawing")) return;
  const marks = [...event.target.querySelectorAll("[data-key]")].filter((mark) => mark.getBoundingClientRect().width > 0);
  const keys = [...new Set(marks.map((mark) => mark.dataset.key))];
  hold(keys.at((keys.includes(held) ? keys.indexOf(held) + step : Math.min(step, 0)) % keys.length) ?? "");
  const mark = marks.find((mark) => mark.dataset.key === held);
  const box = mark?.getBoundingClientRect();
  if (mark) say(mark.dataset.tip, box.x + box.width / 2, box.y + box.height / 2);
  event.preventDefault();
});

document.addEventListener("scroll", () => say("", 0, 0));

if (picker) {
  picker.addEventListener("change", () => hold(picker.value));
  picker.closest("nav").hidden = false;
}
