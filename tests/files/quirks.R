# Writes quirks.rda: text in Latin-1, long ids, bare labels, a far time, and a model of many terms.
d <- data.frame(id = as.character(1234567890123000 + 1:3))
d$price <- c("\x80 5", "\x93low\x94", "a")
Encoding(d$price) <- "latin1"
d$bare <- structure(c(1, 2, 1), labels = c(north = 1, south = 2), label = NA_character_)
d$foreign <- structure(c(1, 2, 1), value.labels = c(no = 1, yes = 2))
d$label_for_na <- structure(c(1L, 2L, NA), labels = c(yes = 1L, unknown = NA), class = "haven_labelled")
d$far <- as.POSIXct(c("9999-12-31", "2020-01-01", NA), tz = "UTC")
d$endless <- structure(c(1e300, 0, 0), class = "Date")
model <- as.formula(paste("y ~", paste0("x", 1:1000, collapse = " + ")))
save(d, model, file = "quirks.rda")
