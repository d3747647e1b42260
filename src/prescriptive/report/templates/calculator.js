// Applies a rule as `prescriptive recommend` does. Text reaches the page by textContent only.
"use strict";

// Returns what a covariate adds to each arm, whether it was blank, and any doubt about it.
function contribution(term, field, arms) {
  const blank = field.value === "";
  if (term.kind === "category") {
    const chosen = term.categories[field.selectedIndex - 1];
    const adds = arms.map((arm) => {
      let sum = 0;
      for (const [category, share] of Object.entries(term.imputed)) {
        sum += (blank ? share : Number(category === chosen)) * term.slopes[arm][category];
      }
      return sum;
    });
    return { adds, blank, outside: false };
  }
  const value = blank ? term.imputed : field.valueAsNumber;
  const adds = arms.map((arm) => {
    let sum = value * term.slopes[arm];
    for (const threshold of term.thresholds || []) {
      if (value > threshold.above) sum += threshold.adds[arm];
    }
    return sum;
  });
  return { adds, blank, outside: value < term.range[0] || value > term.range[1] };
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
  const parts = terms.map((term, k) => contribution(term, fields[k], arms));
  const labelsOf = (test) => terms.filter((_, k) => test(k)).map((term) => term.label).join("; ");
  const unread = labelsOf((k) => fields[k].validity.badInput);
  const blanks = labelsOf((k) => parts[k].blank);
  const outside = labelsOf((k) => parts[k].outside);
  const flags = outside ? [`Outside the range of the trial, so the rule is a guess: ${outside}.`] : [];
  parts.forEach((part, k) => fields[k].setAttribute("aria-invalid", part.outside));
  if (unread) return { prompt: `This is not a number: ${unread}.`, flags };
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
  return { best, next, difference, flags };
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
    write(".difference", found.prompt ? "" :
      `Predicted benefit over ${data.arm_names[found.next]}: ${found.difference.toFixed(data.decimals)}${data.unit}.`);
    write(".flags", found.flags.join(" "));
  };
  form.addEventListener("input", update);
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
}
