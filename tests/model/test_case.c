/* The case reader: what it makes of good input, and what it says about bad input. */
#include "fixture.h"
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void expect_times(const char *const overrides[], const char *wanted)
{
  Fixture f = fixture_create(double_glazing, overrides), again = fixture_create(f.input->text, NULL);
  for (int pass = 0; pass < 2; pass++) {
    const CaseOutput *output = &(pass ? again : f).input->output;
    char times[256] = "";
    for (PetscInt i = 0; i < output->time_count; i++)
      (void)snprintf(times + strlen(times), sizeof times - strlen(times), "%s%g", i ? " " : "",
                     output->times[i]);
    expect(!strcmp(times, wanted), "the times are %s, not %s", times, wanted);
  }
  fixture_destroy(&f);
  fixture_destroy(&again);
}

START_TEST(output_times_are_ordered_and_survive_in_the_resolved_text)
{
  expect_times(NULL, "0 1 2 5 10 20");
  expect_times(WITH("time.end=3"), "0 1 2 3");
  expect_times(WITH("time.end=0"), "0");
  expect_times(WITH("output.times="), "0 20");
  expect_times(WITH("output.times=[rate, 3, 0, 3]"), "0 3 10 20");
  expect_times(WITH("time.end=0.9", "output.every=0.3"), "0 0.3 0.6 0.9");
  expect_times(WITH("output={every: 8, times: [8, 9]}"), "0 8 9 16 20");
}
END_TEST

START_TEST(overrides_reach_every_section)
{
  Fixture f = fixture_create(double_glazing,
                             WITH("parameters.n=2*half", "parameters.half=3", "Time.Method=BDF",
                                  "options={ksp_type: cg, -ts_view: }", "fields.u.velocity=[max(x, 0, y), 1]",
                                  "fields.u.velocity.1=y", "fields.u.boundary.y_min={value: min(t, 1)}"));
  const FieldDescription *u = f.input->model.fields;
  const CaseOption *options = f.input->options;
  expect(model_axis_size(f.model, 1) == 7 && !strcmp(f.input->time.method, "bdf"), "wrong size or method");
  expect(!strcmp(u->velocity[0].text, "max(x, 0, y)") && !strcmp(u->velocity[1].text, "y"), "wrong velocity");
  expect(!strcmp(u->boundary[2].value.text, "min(t, 1)"), "wrong boundary value");
  expect(f.input->option_count == 2 && !strcmp(options[0].name, "-ksp_type") &&
             !strcmp(options[0].value, "cg") && !strcmp(options[1].name, "-ts_view") && !options[1].value,
         "wrong options");
  fixture_destroy(&f);
}
END_TEST

START_TEST(mistakes_in_a_file_name_the_line)
{
  const char *const mistakes[][2] = {
      {"", "case.yaml:1: a case must be"},
      {"time: {end: 1}\nfeilds: {}", "case.yaml:2: unknown key 'feilds'; did you mean 'fields'?"},
      {"time:\n  end: 1\n  end: 2", "case.yaml:3: repeated key 'end'"},
      {"time: 1\nTime: 2", "case.yaml:2: repeated key 'Time'"},
      {"time:\n\tend: 1", "case.yaml:2: not valid YAML"},
      {"time: 1\n---\ntime: 2", "case.yaml:3: a second YAML document"},
      {"time:\n  end: 1 ? 2 : 3", "put quotes around"},
      {"time: &a [*a]", "nesting is deeper"},
      {"parameters:\n  a: b\n  b: a", "case.yaml:2: parameter 'a' depends on itself"},
      {"parameters:\n  a: 0,5", "case.yaml:2: unexpected comma"},
      {"fields: {}\ngrid:\n  x: {from: 0, to: 1}", "case.yaml:3: x needs 'cells'"}};
  Fixture f;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(mistakes); i++)
    expect_error(fixture_try(PETSC_COMM_WORLD, mistakes[i][0], NULL, &f), mistakes[i][1]);
}
END_TEST

START_TEST(bad_values_name_their_cause)
{
  const char *const mistakes[][2] = {
      {"grid.x.cels=8", "override 'grid.x.cels=8': unknown key 'cels'; did you mean 'cells'?"},
      {"parameters.rat=1", "unknown parameter 'rat'; did you mean 'rate'?"},
      {"grid.x.cells=7", "override 'grid.x.cells=7': 'stretch: walls' needs an even number"},
      {"grid.x.cells=2.5", "whole number"},
      {"grid.x.to=-2", "must be above"},
      {"grid.x.stretch=wall", "did you mean 'walls'?"},
      {"grid.x.stretch=s+sin(2*pi*s)", "the nodes must increase"},
      {"grid.x.stretch=2*s", "must map 0 to 0 and 1 to 1"},
      {"mass=lumpy", "unknown mass 'lumpy'; did you mean 'lumped'?"},
      {"mass.kind=1", "is a single value"},
      {"time", "expected key=value"},
      {"time.end=-1", "before the start"},
      {"time.tolerance=0", "must be positive"},
      {"output.times=[21]", "outside the run"},
      {"fields.u.velocity=[1]", "one value per axis"},
      {"fields.u.boundary.default=", "no boundary condition on x_min"},
      {"fields.u.source=rte*t", "unknown name 'rte'; did you mean 'rate'?"},
      {"fields.u.source=z", "'z' cannot be used here"},
      {"fields.u.source=2x", "expected an operator before 'x'"},
      {"fields.u.source=(x", "')' is missing"},
      {"fields.u.source=0<x<1", "cannot be chained"},
      {"fields.u.source=1/0", "not a finite number"},
      {"parameters.nu=-1", "case.yaml:8: the diffusion 'nu' is negative"},
      {"fields.u.source=1/(2-x-y)", "is infinite at x = 1, y = 1"}, /* seen by the last rank alone */
      {"fields.u.decay=sqrt(0.9-y)", "is not a number (NaN) at y = 0.9"}};
  Fixture f;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(mistakes); i++)
    expect_error(fixture_try(PETSC_COMM_WORLD, double_glazing, WITH(mistakes[i][0]), &f), mistakes[i][1]);
}
END_TEST

START_TEST(a_fault_during_the_run_names_the_time)
{
  Fixture f = fixture_create(double_glazing, WITH("parameters.n=4", "fields.u.source=sqrt(y + 2 - t)",
                                                  "fields.u.boundary.x_max.value=sqrt(t)"));
  Vec g = fixture_vector(f);
  OK(model_source(f.model, 0.5, g));
  expect_error(model_source(f.model, 1.25, g), "(NaN) at y = -1, t = 1.25");
  expect_error(model_source(f.model, 0, g), "the time derivative of 'sqrt(t)' is infinite at t = 0");
  OK(VecDestroy(&g));
  fixture_destroy(&f);
}
END_TEST

/* Saves the double-glazing case on rank 0 alone, with CRLF line ends, and reads it on all ranks. */
static void expect_same_when_saved(const char *prefix, int utf16)
{
  char path[] = "/tmp/longstep-case-XXXXXX";
  Case *saved = NULL, *plain = NULL;
  if (PetscGlobalRank == 0) {
    FILE *file = fdopen(mkstemp(path), "wb");
    OK(file ? PETSC_SUCCESS : PETSC_ERR_FILE_OPEN);
    (void)fputs(prefix, file);
    for (const char *c = double_glazing; *c; c++) {
      if (*c == '\n') (void)fwrite("\r", 1, utf16 ? 2 : 1, file);
      (void)fwrite((char[]){*c, 0}, 1, utf16 ? 2 : 1, file);
    }
    (void)fclose(file);
  }
  OK(case_read(PETSC_COMM_WORLD, path, 0, NULL, &saved));
  if (PetscGlobalRank == 0) (void)unlink(path);
  OK(case_parse("plain", double_glazing, 0, NULL, &plain));
  expect(!strcmp(saved->text, plain->text), "read as %s", saved->text);
  OK(case_destroy(&saved));
  OK(case_destroy(&plain));
  expect_error(case_read(PETSC_COMM_WORLD, path, 0, NULL, &saved), "cannot read the file");
}

START_TEST(the_encoding_of_a_file_does_not_matter)
{
  expect_same_when_saved("\xEF\xBB\xBF", 0);
  expect_same_when_saved("\xFF\xFE", 1);
  expect_same_when_saved("# P\xE9"
                         "clet, in Latin-1\n",
                         0);
}
END_TEST

Suite *test_suite(void)
{
  return SUITE("case", output_times_are_ordered_and_survive_in_the_resolved_text,
               overrides_reach_every_section, mistakes_in_a_file_name_the_line, bad_values_name_their_cause,
               a_fault_during_the_run_names_the_time, the_encoding_of_a_file_does_not_matter);
}
