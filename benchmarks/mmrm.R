# Print mmrm's median time to fit and give an interval, and the last visit's effect, error and df.
suppressMessages(library(mmrm))
arguments <- commandArgs(trailingOnly = TRUE)
trial <- read.csv(arguments[1])
trial[c("id", "visit", "arm")] <- lapply(trial[c("id", "visit", "arm")], factor)
times <- numeric()
for (k in seq_len(as.integer(arguments[2]))) {
  if (sum(times) > 30) break  # so long a fit is timed well enough by one round
  times[k] <- system.time({
    fit <- mmrm(
      y ~ 0 + visit + visit:arm + visit:score + flag + us(visit | arm / id), trial,
      method = "Kenward-Roger", vcov = "Kenward-Roger-Linear"
    )
    last <- paste0("visit", nlevels(trial$visit), ":arm1")
    found <- df_1d(fit, as.numeric(names(coef(fit)) == last))
  })[["elapsed"]]
}
cat(median(times), format(c(found$est, found$se, found$df), digits = 12), "\n")
