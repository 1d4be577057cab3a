"use strict";
// Elements and numbers as text.

const byId = id => document.getElementById(id);

// Children that are strings become text nodes, so nothing from the receiver can be markup.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// An element is left alone while its contents stay the same, so that its text can be selected.
function setChildren(id, children) {
  const old = byId(id).childNodes;
  const isSame = old.length === children.length && children.every((child, i) => child.isEqualNode(old[i]));
  if (!isSame) byId(id).replaceChildren(...children);
}

const setText = (id, text) => setChildren(id, [new Text(text)]);
const whole = number => Math.round(number).toLocaleString("en");
const decibels = value => value === null ? "–" : `${value.toFixed(1)} dB`;

// A value with the prefix k, M or G, and at most so many decimals. Without a prefix it has none.
function prefixed(value, decimals) {
  const [size, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([size]) => Math.abs(value) >= size) ?? [1, ""];
  return `${+(value / size).toFixed(size === 1 ? 0 : decimals)} ${prefix}`;
}

const hertz = (value, decimals) => `${prefixed(value, decimals)}Hz`;

// A carrier as a radio frequency if the centre of the band is known, and else as an offset.
function carrierText(offset, axis) {
  if (offset === null) return "–";
  return axis?.centre ? hertz(axis.centre + offset, 6) : hertz(offset, 3);
}
