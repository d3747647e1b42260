// Applies a rule as `prescriptive recommend` does. Text reaches the page by textContent only.
"use strict";

// A value this many times the trial's range beyond it is likelier a slip than a patient's.
const FAR = 0.5;
const FAR_IF_TRIMMED = 2;

// Returns the number that was typed, or NaN. A browser's own number field drops keys in silence.
function numberIn(typed) {
  const text = typed.trim().replace("\u2212", "-");
  const mayBeThousands = /^[-+]?[1-9]\d{0,2},\d{3}$/.test(text);
  const isPlain = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text);
  return isPlain && !mayBeThousands ? Number(text.replace(",", ".")) : NaN;
}

// Returns what a covariate adds to each arm, whether it was blank, and any doubt about it.
function contribution(term, field, arms, isTrimmed) {
  const blank = field.value.trim() === "";
  if (term.kind === "category") {
    const chosen = term.categories[field.selectedIndex - 1];
    const adds = arms.map((arm) => {
      let sum = 0;
      for (const [category, share] of Object.entries(term.imputed)) {
        sum += (blank ? share : Number(category === chosen)) * term.slopes[arm][category];
      }
      return sum;
    });
    return { adds, blank };
  }
  const value = blank ? term.imputed : numberIn(field.value);
  const adds = arms.map((arm) => {
    let sum = value * term.slopes[arm];
    for (const threshold of term.thresholds || []) {
      if (value > threshold.above) sum += threshold.adds[arm];
    }
    return sum;
  });
  const [low, high] = term.range;
  const beyond = Math.max(low - value, value - high);
  const offScale = term.is_item && (!Number.isInteger(value) || (beyond > 0 && !isTrimmed));
  const remote = high > low && beyond >= (isTrimmed ? FAR_IF_TRIMMED : FAR) * (high - low);
  const far = !blank && (offScale || remote || (value < 0 && low >= 0 && !isTrimmed));
  return { adds, blank, unread: !Number.isFinite(value), outside: beyond > 0, far };
}

// Returns the best arm's place, and the next best's. A tie goes to the later arm.
function ranked(predicted, data) {
  const scores = predicted.map((value) => data.sign * value);
  const best = scores.findLastIndex((score) => score >= Math.max(...scores) - data.rule.tie);
  const others = scores.map((score, place) => (place === best ? -Infinity : score));
  return [best, others.indexOf(Math.max(...others))];
}

function answer(data, arms, fields) {
  const terms = data.rule.covariates;
  const parts = terms.map((term, k) => contribution(term, fields[k], arms, Boolean(data.rule.smallest_count)));
  const labelsOf = (test) => terms.filter((_, k) => test(k)).map((term) => term.label).join("; ");
  const unread = labelsOf((k) => parts[k].unread);
  const blanks = labelsOf((k) => parts[k].blank);
  const outside = labelsOf((k) => parts[k].outside);
  const far = labelsOf((k) => parts[k].far);
  parts.forEach((part, k) => fields[k].setAttribute("aria-invalid", Boolean(part.outside || part.far || part.unread)));
  if (unread) return { prompt: `This is not a number such as 1200 or 0.5: ${unread}.`, flags: [] };
  if (far) return { prompt: `Check this value, which is unlike the trial's: ${far}.`, flags: [] };
  const flags = outside ? [`Outside the range of the trial, so the rule is a guess: ${outside}.`] : [];
  if (parts.every((part) => part.blank)) return { prompt: "Enter a patient's values.", flags };
  if (blanks && !data.imputes) return { prompt: `Still needed: ${blanks}.`, flags };
  if (blanks) flags.push(`Left blank, and taken as the trial's mean: ${blanks}.`);

  const predicted = arms.map((arm, a) =>
    parts.reduce((sum, part) => sum + part.adds[a], data.rule.intercepts[arm]));
  const [best, next] = ranked(predicted, data);
  const shown = predicted.map((p) => Math.min(data.most ?? Infinity, Math.max(data.least ?? -Infinity, p)));
  if (shown.some((value, a) => value !== predicted[a])) {
    flags.push("A predicted probability was capped at 0 or 1, so the size of the difference is unreliable.");
  }
  const difference = data.factor * Math.abs(shown[best] - shown[next]);
  return { best, next, difference: outside ? null : difference, flags };
}

for (const form of document.querySelectorAll("form.calculator")) {
  const data = JSON.parse(form.dataset.rule);
  const arms = JSON.parse(form.dataset.arms); // a list, since objects reorder keys that are numbers
  const fields = [...form.querySelectorAll("input, select")];
  const write = (selector, text) => (form.querySelector(selector).textContent = text);
  const update = () => {
    const found = answer(data, arms, fields);
    write(".lead", found.prompt || (data.is_advice ? "The rule recommends " : "Not advice. The rule would pick "));
    write(".arm", found.prompt ? "" : data.arm_names[found.best]);
    write(".difference", found.prompt || found.difference === null ? "" :
      `Predicted benefit over ${data.arm_names[found.next]}: ${found.difference.toFixed(data.decimals)}${data.unit}.`);
    write(".flags", found.flags.join(" "));
  };
  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
}
