# What each key means, for the JSON Schema. A section inherits from the classes that it extends.
Config:
  format: The version of the config's layout. It chooses nothing, and may be left out.
  seed: Seeds the folds, bootstrap, permutations, simulations and synthetic archive.
  analyses: The analyses to run. Each gets a report.
  simulation: The paper's simulation study.
Reading:
  sheet: A sheet of an Excel file, or a data set of a .xpt or .rda file.
  encoding: The code page of a file that is not Unicode, such as cp1250.
  decimal: The decimal mark, if the file does not show it.
  catalog: The .sas7bcat file that holds the value labels of a .sas7bdat file.
  missing_values: Codes that mean missing, for all columns or by column.
  not_missing: Values that look like a blank or a code for missing, but are neither.
  categorical: Columns to read as categories, although they hold numbers.
  numeric: Columns to read as numbers, although they are labelled or stored as text.
Shaping:
  blank_means: The value that a blank stands for, by column.
  recode: The new value for each old one, by column.
  derive: New columns, each with the expression that computes it.
Patients:
  name: The analysis's folder under reports/.
  table: The file of patients.
  fill_down: Columns in which a blank repeats the value above it.
  append: Tables whose rows are added below, such as those of other studies.
  join: Tables whose columns are brought in, matched by an id.
  where: The rows to keep, as values by column or as an expression.
  take: How to make one row of a patient's several.
  study: The column of studies or strata. Arms are compared only within each.
  id: The column that identifies a patient.
  treatment: The column of the arms that were assigned.
OutcomeKeys:
  outcome: The outcome's column, or the name of one of STAR*D's outcomes.
  better: Whether a higher or a lower outcome is better.
  event: The value of the outcome that counts as 1. Every other value counts as 0.
  scale: Makes the outcome an ordered scale. Give its categories from low to high, or what each is worth.
  survival: Makes the outcome a time to an event.
  visits: The visits at which the outcome was measured.
  exposure: Makes the outcome a count. Give the column of times at risk, or one number for everyone.
  log: Analyses the outcome's logarithm, and gives ratios of geometric means.
Measurement:
  among: The patients to analyse for this outcome alone, as in a per-protocol analysis.
  cluster: The column of sites, schools or other clusters.
  covariates: The columns that a rule may use, as names, patterns and ranges. Each must have been known before treatment.
  exclude: Covariates to leave out, as names, patterns and ranges.
  labels: The text to show for a column, by its name.
  outcome_name: What the report calls the outcome.
  unit: The outcome's unit.
  adjust: Baseline columns to adjust the average effect for.
  at_baseline: The column of the outcome's own baseline. Effects are adjusted for it, and each arm's change is given.
  worthwhile: The least difference that matters, in the outcome's unit.
  margin: The margin of non-inferiority, in the outcome's unit or as a ratio.
  propensity: Each arm's share of the patients, an estimate from the covariates, or the probability of each arm.
  missing_outcomes: Weights those who have an outcome (the default), excludes the others, or counts a missing binary outcome as a failure.
OutcomeEntry:
  name: The outcome's name in results.json and the tables.
  stard: The week of STAR*D at which this outcome is taken.
  co_primary: Makes this a primary outcome too.
Analysis:
  stard: Reads the STAR*D archive in place of a table.
  synthetic: Labels the results as those of made-up data.
  arms: The arms to compare, or groups of them. The first is the comparator.
  arm_names: What the report calls each arm.
  checked: The doubts that you have looked into, and overrule.
  screened: The number of people who were screened, and why those whom the file lacks were excluded.
  smallest_count: The least number of patients that reports/ may describe.
  outcomes: Further outcomes, each with a name and its own keys.
  multiplicity: Whether Holm's method allows for the number of comparisons, as it does by default.
  leaving: The reasons for which patients left.
  harms: The adverse events, or prise for STAR*D's side effects.
  subgroups: Baseline columns for the forest plot, each with any cuts.
  planned: Where these choices were written down before the data were seen.
  second_stage: A second decision, for a sequential trial.
  missing_covariates: Imputes a missing covariate (the default), or excludes the patients who lack one.
  methods: The learners to run, among average, sas, s_score, lasso, joint and hybrid. An empty list leaves the rules out.
  learners: Your own methods, by name. Each is a Python file and a class in it, as in my_methods.py:Forest.
  fixed_rules: Rules made elsewhere, to be confirmed in this trial, by name.
  primary: The method or fixed rule that decides the verdict. Fix it before you see a result.
  stop: When sequential advantage selection stops.
  cutoff: The share of the total advantage below which a step is not taken, or tuned.
  max_steps: The most steps of sequential advantage selection.
  baseline: What the advantage of the first step is measured from.
  bootstrap: The number of bootstrap samples for the in-sample intervals.
  validation: Folds value the rule that is shown. Splits value the rules of half-samples.
  splits: The number of splits, when they validate.
  permutations: The number of shuffles of the arms. 0 skips them.
  flips: The most sign flips that the test of variation draws.
Stard:
  archive: The folder or zip of the download, or synthetic for made-up patients.
  level: The level of the trial, which is 2, 2A, 3 or 4.
  week: The week at which the outcome is taken. By default it is the level's exit.
  codebook: A file that overrides rows of the codebook.
  sites: A table that says whether each patient was in primary or specialty care.
EntryStard:
  archive: If given, it must be the analysis's.
  level: If given, it must be the analysis's.
  week: The week at which this outcome is taken.
SecondStage:
  treatment: The column of second arms, blank for those who left after the first decision.
  level: STAR*D's next level.
  arms: The arms of the second decision.
  covariates: What became known between the decisions.
  propensity: As for the first decision.
Survival:
  status: The column that says whether the event happened.
  event: The values of the status that mean the event.
  competing: The values of the status that rule the event out.
  horizon: The last time that counts, in the outcome's unit.
  measure: The mean time without the event up to the horizon, or the probability of no event by then.
  censoring: Allows for censoring that is seen to depend on the covariates (the default), or takes it to be independent.
VisitPlan:
  column: The column of visits, in a table with a row for each.
  values: The visits after baseline, in order of time.
  at: The visit that counts. By default it is the last.
  columns: The outcome's column at each visit, in a table with a column for each.
  name: What the report calls the visits, such as month.
  covariance: Gives each arm its own covariance of the visits (the default), or all arms a common one.
FixedRule:
  file: A saved rule.
  if: A condition on baseline columns.
  then: The arm, or a further condition, for those who meet it.
  else: The arm, or a further condition, for the others.
  arms: This trial's arm for each of the rule's.
  columns: This trial's column for each of the rule's.
Join:
  table: The file to join. By default it is the analysis's own.
  by: The columns that match its rows to ours.
  where: The rows of it to keep.
  take: How to make one row of a patient's several.
  prefix: Text to put before the names of its columns.
Append:
  table: The file to append. By default it is the analysis's own, for another sheet.
  columns: Its name for each of our columns, where they differ.
  fill_down: Columns in which a blank repeats the value above it.
Checked:
  doubt: The kind of doubt, as its message names it.
  column: The column that it is about. Without this, any is covered.
  because: Why all is as it should be.
Screened:
  n: Everyone who was screened, with those who are in the file.
  excluded: The number of people whom the file lacks, by the reason for which they were excluded.
Leaving:
  column: The column of reasons for leaving.
  stayed: Its values that mean that the patient stayed, besides a blank.
Harms:
  table: A file with a row for each adverse event.
  by: The columns that say whose each event is. By default it is the analysis's id.
  where: The events to count.
  term: The column that says what each event was.
  group: The column of body systems, or other groups of terms.
  serious: A yes/no column or an expression that marks the serious events, or the serious ones among columns.
  columns: Yes/no columns of the analysis's table, one for each harm.
  treatment: The column of the arms to count patients in. By default they are those assigned.
  among: The patients to count. By default it is everyone assigned.
Simulation:
  replicates: The number of trials in each setting.
  n: The number of patients in a trial.
  p: The number of covariates.
  models: The paper's models of the outcome.
  correlations: The correlations between neighbouring covariates.
  n_prescriptive: The numbers of covariates that change the effect.
  designs: Whether the arms are randomized, or follow the covariates.
  methods: The learners to compare.
  replicates_per_job: The number of trials in one job. It changes no result.
