# Writes workspace.rda: a made-up trial, after objects of the kinds that a saved session holds.
model <- lm(y ~ x, data.frame(x = 1:5, y = c(1, 3, 2, 5, 4)))
helper <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) print(sum(i, ...)))
others <- list(new.env(), as.raw(1:3), 1i, quote(a + b), sum, asNamespace("stats"), 1:1e9)
trial <- data.frame(
  id = as.character(c(100000, 2.5, NA)), row = 1:3, sorted = sort(c(3, 1, 2)),
  town = c("Z\u00fcrich?", NA, iconv("Malm\u00f6", "UTF-8", "latin1")), ill = c(TRUE, NA, FALSE),
  group = addNA(factor(c("b", NA, "a"))), age = structure(c(61, 62, 63), label = "Age"),
  twice = 4:6, twice = 7:9, check.names = FALSE
)
save(model, helper, others, trial, file = "workspace.rda", compress = "xz")
