# The section of a report on which cells use which program.

# A grid of programs by the groups of the first column of `report$scores`.
activity_section <- function(report) {
  if (nrow(report$scores) == 0) {
    return(NULL)
  }
  column <- report$scores$column[1]
  scores <- report$scores[report$scores$column == column, ]
  programs <- report$summary$factors$factor
  cell <- function(active) {
    tags$td(
      class = if (active >= 0.05) "used" else "faint",
      style = sprintf("--strength:%.2f", 0.7 * active),
      fixed_digits(100 * active, 0L)
    )
  }
  row <- function(program) {
    active <- scores$active[scores$factor == program]
    c(list(program_heading(report, program)), lapply(active, cell))
  }
  rows <- lapply(utils::head(programs, most_program_cards), row)
  groups <- scores$group[scores$factor == programs[1]]
  tagList(
    paragraph(
      "The percentage of the cells of each", column, "that use each program.",
      if (is_program_fit(report$fit)) {
        "A cell uses a program if the probability of that is above a half."
      } else {
        "A cell counts if its score stands out above the median, as a fifth of
         all cells do where scores are normal."
      },
      "This describes the cells, and tests nothing."
    ),
    note(shown_of(length(rows), length(programs), "program")),
    grid_table(c("Program", short_text(groups)), rows)
  )
}
