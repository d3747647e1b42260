# Writes classes.rds: a made-up column of each class that R's data frames commonly hold.
library(bit64)
day <- as.Date("2021-03-31") + 0:3
d <- data.frame(plain = c(1.5, 2, NA, 4))
d$integer64 <- as.integer64(c(314, -1, NA, 0))
d$long_id <- as.integer64(c("9007199254740993", "9007199254740992", NA, "-9007199254740995"))
d$labelled64 <- structure(d$integer64, class = c("labelled", "integer64"), label = "Count")
d$difftime <- as.difftime(c(1, 2.5, NA, 4), units = "weeks")
d$hms <- hms::hms(c(30, 60, NA, 3600))
d$itime <- data.table::as.ITime(c("00:00:30", "00:01:00", NA, "01:00:00"))
d$idate <- data.table::as.IDate(day)
d$labelled_date <- structure(day, class = c("labelled", "Date"), label = "Randomized on")
d$endless_date <- structure(c(18717, -Inf, NA, 18720), class = "Date")
d$as_is <- I(c(1, 2, NA, 4))
d$scaled <- scale(c(1, 2, NA, 3))
d$ordered <- ordered(c("low", "high", NA, "low"), c("low", "high"))
d$haven <- haven::labelled_spss(c(1, 2, 9, 1), c(Alive = 1, Dead = 2), na_values = 9)
d$surv <- structure(cbind(time = 1:4, status = c(1, 0, 1, 1)), class = "Surv", type = "right")
d$posixlt <- as.POSIXlt(day)
d$unknown <- structure(c(1, 2, 3, 4), class = "packed")
d$labelled_unknown <- structure(c(1, 2, 3, 4), class = c("labelled", "packed"))
d$list <- list(1, 2, 3, 4)
d$twice <- 1:4
d$again <- 5:8
names(d)[ncol(d)] <- "twice"
saveRDS(d, "classes.rds")
