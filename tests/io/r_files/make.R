# Writes the files beside it, so that the reader is tested on what R itself saves.
m <- matrix(c(1L, 20L, NA, 4L, 50L, 600L), 3,
            dimnames = list(c("CD8A", "HLA-DOB", "MS4A1"), c("s-1", "M\u00fcller")))
frame <- data.frame(m, check.names = FALSE)
saveRDS(m, "integers.rds")
saveRDS(m * 1.0, "doubles.rds", compress = "xz")
saveRDS(frame, "frame.rds", version = 2, compress = FALSE)
saveRDS(data.frame(gene = factor(rownames(m)), frame, row.names = NULL, check.names = FALSE),
        "column.rds")
save(m, file = "one.RData")
saveRDS(unname(m), "nameless.rds")
saveRDS(list(counts = m, group = 1:2), "list.rds")
saveRDS(setNames(frame, c("s", "s")), "repeats.rds")
