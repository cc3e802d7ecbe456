# Writes the files beside it, so that the reader is tested on what R itself saves. Run it in this
# folder. It needs SummarizedExperiment, DESeq2, edgeR, tximport and Biobase; the tests need no R.
suppressMessages({
  library(DESeq2)
  library(edgeR)
})

# Plain tables.
m <- matrix(c(1L, 20L, NA, 4L, 50L, 600L), 3,
            dimnames = list(c("CD8A", "HLA-DOB", "MS4A1"), c("s-1", "M\u00fcller")))
frame <- data.frame(m, check.names = FALSE)
saveRDS(m, "integers.rds")
saveRDS(replace(m * 1.0, 3, NA_real_), "doubles.rds", compress = "xz")
saveRDS(frame, "frame.rds", version = 2, compress = FALSE)
saveRDS(data.frame(gene = factor(rownames(m)), frame, row.names = NULL, check.names = FALSE),
        "column.rds")
save(m, file = "one.RData")
saveRDS(unname(m), "nameless.rds")
saveRDS(list(counts = m, group = 1:2), "list.rds")
saveRDS(setNames(frame, c("s", "s")), "repeats.rds")
saveRDS(`storage.mode<-`(m, "character"), "characters.rds")
saveRDS(m[, 2], "vector.rds")
saveRDS(list(before = m, after = m * 2L), "two.rds")
saveRDS(frame, "ascii.rds", ascii = TRUE)
saveRDS(function(x) x, "function.rds")
saveRDS(Matrix::Matrix(m, sparse = FALSE), "dense.rds")
saveRDS(as(m, "TsparseMatrix"), "triplets.rds")
saveRDS(Matrix::sparseMatrix(1, 1, x = 1, dims = c(30000, 20000)), "cells.rds")

# Six tumours, and every third gene of TIL10.
example <- as.matrix(read.delim("../../../examples/tcga_coadread_6.tsv", row.names = 1,
                                check.names = FALSE))
markers <- read.delim("../../../signatures/TIL10.tsv")[[1]]
counts <- round(example[intersect(markers, rownames(example))[c(TRUE, FALSE, FALSE)], ])
storage.mode(counts) <- "integer"
n <- nrow(counts)
ids <- sprintf("id%03d", seq_len(n))
sizes <- 1000 + 50 * seq_len(n)
tpm <- proportions(counts / sizes, 2) * 1e6
samples <- data.frame(arm = factor(rep(c("treated", "control"), 3), c("treated", "control")),
                      age = c(61L, NA, 48L, 70L, 55L, 66L), row.names = colnames(counts))
keep <- function(object, name) saveRDS(object, name, compress = "xz")

# As nf-core/rnaseq writes it: assays that are data frames, and ids with the symbols beside them.
by_id <- function(x) data.frame(x, row.names = ids, check.names = FALSE)
keep(SummarizedExperiment(list(counts = by_id(counts), abundance = by_id(tpm)), colData = samples,
                          rowData = DataFrame(gene_id = ids, gene_name = rownames(counts))),
     "nf_core.rds")

# Renamed after it was made, so that the assay's own names are out of date.
stale <- `dimnames<-`(counts, list(rev(rownames(counts)), rev(colnames(counts))))
ranged <- SummarizedExperiment(list(stale), rowRanges = GRanges("1", IRanges(1:n, width = 9)))
dimnames(ranged) <- dimnames(counts)
colData(ranged) <- DataFrame(arm = Rle(samples$arm), age = samples$age,
                             notes = CharacterList(as.list(1:6)), row.names = colnames(counts))
metadata(ranged) <- list(raw = as.raw(1:3), base = .BaseNamespaceEnv,
                         stats = as.environment("package:stats"),
                         code = compiler::cmpfun(function(x) function(y) x + y))
suppressWarnings(keep(ranged, "ranged.rds"))

# As early releases of Bioconductor stored assays.
early <- SummarizedExperiment(list(counts = counts), colData = samples)
early@assays <- new("ShallowSimpleListAssays", data = SimpleList(counts = counts))
keep(early, "early.rds")

sparse <- SummarizedExperiment(
  list(logcounts = log1p(counts), counts = Matrix::Matrix(counts, sparse = TRUE)),
  colData = samples)
rownames(sparse) <- NULL
assay(sparse, "counts", withDimnames = FALSE)@Dimnames <- list(NULL, NULL)
rowData(sparse) <- DataFrame(symbol = rownames(counts), width = 2000, length = NA,
                             gene_length = 10 * sizes)
keep(sparse, "sparse.rds")

# After the fit it holds functions, byte code and environments.
dds <- suppressMessages(DESeq(DESeqDataSetFromMatrix(counts, samples, ~arm), fitType = "mean"))
keep(dds, "deseq.rds")

# The whole example, which the manual's commands read.
keep(suppressMessages(DESeqDataSetFromMatrix(round(example), samples, ~arm)), "dds.rds")

# Samples with numbers or no names, beside a column of other numbers.
bare <- `colnames<-`(counts, NULL)
patients <- data.frame(arm = samples$arm, patient = c(2, 1, 4, 3, 6, 5))
unnamed <- SummarizedExperiment(bare, colData = patients)
keep(unnamed, "unnamed_se.rds")
keep(`colnames<-`(unnamed, 1:6), "numbered_se.rds")
keep(ExpressionSet(bare, AnnotatedDataFrame(patients)), "numbered_eset.rds")
keep(DGEList(`colnames<-`(bare, 1:6), samples = patients), "numbered_dge.rds")

eset <- ExpressionSet(`rownames<-`(counts, ids), AnnotatedDataFrame(samples),
                      AnnotatedDataFrame(by_id(list(`Gene Symbol` = rownames(counts)))))
assayDataElement(eset, "se.exprs") <- sqrt(exprs(eset))
keep(eset, "eset.rds")

dge <- calcNormFactors(DGEList(rbind(counts, `__no_feature` = 1e6), samples = samples,
                               genes = data.frame(Length = c(sizes, NA))))
keep(dge, "dge.rds")
cutoff <- 0.05
loop <- new.env()
loop$self <- loop
save(dge, cutoff, loop, file = "workspace.RData", compress = "xz")

files <- setNames(file.path(tempdir(), colnames(counts)), colnames(counts))
for (j in seq_along(files)) {
  write.table(data.frame(Name = ids, Length = sizes, EffectiveLength = sizes, TPM = tpm[, j],
                         NumReads = counts[, j]), files[j], sep = "\t", row.names = FALSE)
}
keep(tximport::tximport(files, "salmon", tx2gene = data.frame(ids, rownames(counts)),
                        dropInfReps = TRUE), "tximport.rds")

# Side tables.
clinical <- cbind(samples, rank = 6:1, seen = as.Date("2020-02-28") + c(0:4, NA),
                  smokes = c(TRUE, FALSE, NA), town = iconv("K\u00f6ln", "UTF-8", "latin1"))
clinical$z <- scale(c(1, 1, 2, 2, 3, 3), scale = FALSE)
clinical$os <- survival::Surv(c(5, 8, 13, 21, 34, 55), c(1, 0, 1, 1, 0, 1))
clinical$late <- survival::Surv(0:5, 11:16, rep(1, 6))
clinical$left <- survival::Surv(1:6, rep(0:1, 3), type = "left")
clinical$visits <- as.list(1:6)
keep(clinical, "clinical.rds")
keep(setNames(samples$arm, rownames(samples)), "factor.rds")
keep(setNames(as.character(samples$arm), rownames(samples)), "labels.rds")
keep(as.matrix(samples), "text_matrix.rds")
levels(samples$arm) <- c("treated ", "control")
keep(list(counts = as.data.frame(counts), coldata = samples), "two_frames.rds")
