# Print cv.glmnet's median time, chosen penalty and covariates for LASSO A-learning.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1])
x <- as.matrix(trial[startsWith(names(trial), "x")])
x <- scale(x[, apply(x, 2, sd) > 0], scale = FALSE)
design <- (trial$arm - mean(trial$arm)) * cbind(treatment = 1, x)
folds <- (seq_len(nrow(x)) - 1) %% 10 + 1
weights <- c(0, rep(1, ncol(x)))

# The same grid in every fold, as ours. glmnet rescales the weights to average 1.
largest <- max(glmnet(design, trial$y, penalty.factor = weights, lambda.min.ratio = 0.01)$lambda)
grid <- exp(seq(log(largest), log(largest / 100), length.out = 100))
times <- numeric(as.integer(arguments[2]))
for (k in seq_along(times)) {
  times[k] <- system.time(
    fit <- cv.glmnet(design, trial$y, foldid = folds, penalty.factor = weights, lambda = grid)
  )[["elapsed"]]
}
slopes <- coef(fit, s = "lambda.min")[-(1:2), 1]
penalty <- fit$lambda.min / mean(weights)
cat(median(times), format(penalty, digits = 15), names(slopes)[slopes != 0], "\n")
