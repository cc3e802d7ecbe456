# Writes the made-up patients, and what R's survival package (3.5.3) finds in them.
# Run it in this folder: Rscript make.R
library(survival)
set.seed(1)
n <- 90
save <- function(table, name) write.table(table, name, sep = "\t", quote = FALSE, row.names = FALSE)

amounts <- cbind(
  harmful = rlnorm(n, -2, 0.8), idle = rlnorm(n, -2, 0.5), early = rlnorm(n, -3, 1),
  rare = rlnorm(n, -3, 1.5) * (runif(n) < 0.15), rest = 3
)
shares <- round(amounts / rowSums(amounts), 5)
x <- log2(shares + 0.001)
age <- round(rnorm(n, 62, 10))
stage <- sample(c("I", "II", "III"), n, TRUE)
risk <- exp(0.6 * scale(x[, "harmful"])[, 1] + 0.03 * (age - 62) + 0.5 * (stage == "III"))
# The shape depends on one type, whose hazards therefore cross.
death <- 12 * (rexp(n) / risk)^exp(0.8 * scale(x[, "early"])[, 1])
end <- runif(n, 0, 40)
patients <- data.frame(
  sample = sprintf("P%02d", 1:n), days = round(30 * pmin(death, end), 3),
  months = floor(pmin(death, end)), dead = as.integer(death <= end), age, stage
)
# Nobody dies at one of the sites.
patients$site <- ifelse(patients$dead == 0 & runif(n) < 0.3, "a", sample(c("b", "c"), n, TRUE))
save(data.frame(sample = patients$sample, shares), "shares.tsv")
save(patients, "patients.tsv")

fits <- NULL
for (time in c("days", "months")) for (others in c("", "age", "age stage", "site")) {
  for (type in colnames(x)) {
    terms <- c("share", strsplit(others, " ")[[1]])
    data <- cbind(patients, share = x[, type])
    fit <- coxph(reformulate(terms, sprintf("Surv(%s, dead)", time)), data, ties = "efron")
    found <- summary(fit)
    fits <- rbind(fits, data.frame(
      time, adjust_for = others, cell_type = type, hazard_ratio = found$conf.int[1, 1],
      lower = found$conf.int[1, 3], upper = found$conf.int[1, 4],
      p_value = found$coefficients[1, 5], n = fit$n, events = fit$nevent,
      ph_p_value = cox.zph(fit)$table[1, "p"]
    ))
  }
}
save(fits, "coxph.tsv")

half <- ifelse(shares[, "harmful"] > median(shares[, "harmful"]), "High", "Low")
curves <- summary(survfit(Surv(months, dead) ~ half, patients), censored = TRUE)
save(data.frame(
  half = sub("half=", "", curves$strata), time = curves$time, at_risk = curves$n.risk,
  survival = curves$surv
), "survfit.tsv")
