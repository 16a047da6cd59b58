/* The operations of the expression language, and the making of trees. */
#include "model/syntax.h"
#include <math.h>

const char *const syntax_variable_names[] = {"x", "y", "z", "t", "s"};
const char *const syntax_operation_names[] = {"||", "&&", "<=", ">=", "==",  "!=",  "<",     ">",  "+",
                                              "-",  "*",  "/",  "^",  "min", "max", "atan2", "mod"};

// clang-format off
static double step(double x) { return x >= 0; }
static double sign(double x) { return (x > 0) - (x < 0); }
static double flat(double x) { (void)x; return 0; }
static double cos_slope(double x) { return -sin(x); }
static double tan_slope(double x) { return 1 / (cos(x) * cos(x)); }
static double asin_slope(double x) { return 1 / sqrt((1 - x) * (1 + x)); }
static double acos_slope(double x) { return -asin_slope(x); }
static double atan_slope(double x) { return 1 / (1 + x * x); }
static double tanh_slope(double x) { return 1 / (cosh(x) * cosh(x)); }
static double asinh_slope(double x) { return 1 / hypot(x, 1); }
static double acosh_slope(double x) { return 1 / sqrt((x - 1) * (x + 1)); }
static double atanh_slope(double x) { return 1 / ((1 - x) * (1 + x)); }
static double log_slope(double x) { return 1 / x; }
static double log2_slope(double x) { return 1 / (x * M_LN2); }
static double log10_slope(double x) { return 1 / (x * M_LN10); }
static double sqrt_slope(double x) { return 0.5 / sqrt(x); }
static double erf_slope(double x) { return M_2_SQRTPI * exp(-x * x); }
static double erfc_slope(double x) { return -erf_slope(x); }
// clang-format on

const SyntaxFunction syntax_functions[] = {{"sin", sin, cos},
                                           {"cos", cos, cos_slope},
                                           {"tan", tan, tan_slope},
                                           {"asin", asin, asin_slope},
                                           {"acos", acos, acos_slope},
                                           {"atan", atan, atan_slope},
                                           {"sinh", sinh, cosh},
                                           {"cosh", cosh, sinh},
                                           {"tanh", tanh, tanh_slope},
                                           {"asinh", asinh, asinh_slope},
                                           {"acosh", acosh, acosh_slope},
                                           {"atanh", atanh, atanh_slope},
                                           {"exp", exp, exp},
                                           {"log", log, log_slope},
                                           {"ln", log, log_slope},
                                           {"log2", log2, log2_slope},
                                           {"log10", log10, log10_slope},
                                           {"sqrt", sqrt, sqrt_slope},
                                           {"erf", erf, erf_slope},
                                           {"erfc", erfc, erfc_slope},
                                           {"abs", fabs, sign},
                                           {"sign", sign, flat},
                                           {"step", step, flat},
                                           {"floor", floor, flat},
                                           {"ceil", ceil, flat},
                                           {"rint", rint, flat},
                                           {NULL, NULL, NULL}};

double syntax_mod(double a, double b)
{
  return a - b * floor(a / b);
}

const Syntax *syntax_node(Arena **arena, Syntax node)
{
  static const double anywhere[VARIABLE_COUNT] = {0};
  node.uses = node.operation == OP_VARIABLE ? syntax_bit(node.variable) : 0;
  for (int i = 0; i < 3; i++)
    if (node.operand[i]) node.uses |= node.operand[i]->uses;
  Syntax *copy = arena_allocate(arena, 1, sizeof *copy);
  *copy = node.uses ? node : (Syntax){.operation = OP_NUMBER, .number = syntax_value(&node, anywhere)};
  return copy;
}

const Syntax *syntax_number(Arena **arena, double number)
{
  return syntax_node(arena, (Syntax){.operation = OP_NUMBER, .number = number});
}

const Syntax *syntax_binary(Arena **arena, Operation operation, const Syntax *left, const Syntax *right)
{
  if (operation == OP_MULTIPLY && !left->uses && left->number == 1) return right;
  if (operation == OP_MULTIPLY && !right->uses && right->number == 1) return left;
  return syntax_node(arena, (Syntax){.operation = operation, .operand = {left, right}});
}

PetscBool syntax_equal(const Syntax *a, const Syntax *b)
{
  if (!a || !b) return (PetscBool)(a == b);
  if (a->operation != b->operation || a->function != b->function || a->variable != b->variable ||
      a->number != b->number)
    return PETSC_FALSE;
  for (int i = 0; i < 3; i++)
    if (!syntax_equal(a->operand[i], b->operand[i])) return PETSC_FALSE;
  return PETSC_TRUE;
}
