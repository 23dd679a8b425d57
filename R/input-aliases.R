# Every name by which a gene may appear in a set: its row name, that name before
# it was made unique, and the symbols and ids of its annotation. `name` and
# `gene` run in parallel.
gene_aliases <- function(counts) {
  columns <- naming_columns(counts$row_data, c(symbol_headings, id_headings))
  n <- length(counts$genes)
  name <- c(counts$genes, counts$given_genes, unlist(unname(columns)))
  gene <- rep_len(seq_len(n), length(name))
  kept <- !is.na(name) & nzchar(name) &
    (seq_along(name) <= n | name != counts$genes[gene])
  list(
    name = strip_ensembl_version(name[kept]), gene = gene[kept],
    genes = counts$genes, named = counts$named[["genes"]]
  )
}

# The columns of symbols and ids that are not the row names themselves.
other_gene_names <- function(counts) {
  columns <- naming_columns(counts$row_data, c(symbol_headings, id_headings))
  Filter(function(names) !identical(names, counts$given_genes), unname(columns))
}

# Ways to compare a name with an alias, from the strictest. A name is tried in
# the next only if it has no match yet: case tells some genes of the fly apart.
gene_spellings <- function() {
  list(
    exact = identity,
    `without regard to case` = lower_case,
    `although a tool has rewritten their names` = function(x) {
      lower_case(plain_spelling(x))
    }
  )
}

# Cell Ranger puts the genome before a name, and others join symbol and id.
with_name_parts <- function(aliases) {
  genome <- "^(GRC[a-z]+[0-9]+|hg[0-9]{2}|mm[0-9]{1,2})[-_.]+"
  name <- sub(genome, "", aliases$name, perl = TRUE)
  joined <- paste0(
    "^(?:(ENS[A-Z]*[0-9]{6,})(?:[.][0-9]+)?[-_|:]+(.+)|",
    "(.+?)[-_|:]+(ENS[A-Z]*[0-9]{6,})(?:[.][0-9]+)?)$"
  )
  both <- grepl(joined, name, perl = TRUE)
  part <- function(groups) sub(joined, groups, name[both], perl = TRUE)
  bare <- name != aliases$name
  list(
    name = c(aliases$name, name[bare], part("\\1\\4"), part("\\2\\3")),
    shown = c(aliases$name, aliases$name[bare], rep(aliases$name[both], 2)),
    gene = c(aliases$gene, aliases$gene[bare], rep(aliases$gene[both], 2))
  )
}

# Which of `ids` name a gene, in any spelling.
names_a_gene <- function(ids, aliases) {
  ids <- as_text(ids)
  distinct <- unique(ids)
  ids %in% distinct[match_aliases(distinct, aliases)$id]
}

# The pairs of an `id` and a `gene` that it names, as positions. Loose matches
# are reported as those of the argument `arg`, if there is one.
match_aliases <- function(ids, aliases, arg = NULL) {
  plain <- strip_ensembl_version(ids)
  pairs <- data.frame(id = integer(), gene = integer())
  spellings <- gene_spellings()
  aliases$shown <- aliases$name
  for (way in seq_along(spellings)) {
    left <- setdiff(seq_along(ids), pairs$id)
    if (length(left) == 0) break
    if (way == length(spellings)) aliases <- with_name_parts(aliases)
    spell <- spellings[[way]]
    found <- equal_pairs(spell(aliases$name), spell(plain[left]))
    found <- list(id = left[found[, 2]], alias = found[, 1])
    if (way > 1 && length(found$id) > 0 && !is.null(arg)) {
      inform_cosin("Matched {count_of(length(unique(found$id)), 'gene')} of
                    {.arg {arg}} {names(spellings)[way]}, as in
                    {first_few(ids[found$id[1]])} and
                    {first_few(aliases$shown[found$alias[1]])}.")
    }
    pairs <- rbind(
      pairs, data.frame(id = found$id, gene = aliases$gene[found$alias])
    )
  }
  pairs
}

# All pairs of positions (i, j) with `a[i] == b[j]`; either side may repeat.
equal_pairs <- function(a, b) {
  distinct <- unique(a)
  groups <- split(seq_along(a), match(a, distinct))
  partners <- groups[match(b, distinct, incomparables = NA)]
  cbind(
    as.integer(unlist(partners, use.names = FALSE)),
    rep(seq_along(b), lengths(partners))
  )
}
