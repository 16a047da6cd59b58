/* The operations of the expression language, and their derivatives by forward differentiation. */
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

/* A value with its derivative in t. */
typedef struct {
  double value, rate;
} Dual;

/* A product in the chain rule. Zero beats infinity, so that sqrt(x) * t has a rate at x = 0. */
static double chain(double slope, double rate)
{
  return slope == 0 || rate == 0 ? 0 : slope * rate;
}

/* Whether a is below b now, or is about to be. */
static int below(Dual a, Dual b)
{
  return a.value < b.value || (a.value == b.value && a.rate < b.rate);
}

static Dual combine(Operation operation, Dual a, Dual b)
{
  const double u = a.value, v = b.value;
  switch (operation) {
  case OP_OR:
    return (Dual){u != 0 || v != 0, 0};
  case OP_AND:
    return (Dual){u != 0 && v != 0, 0};
  case OP_LESS_EQUAL:
    return (Dual){u <= v, 0};
  case OP_GREATER_EQUAL:
    return (Dual){u >= v, 0};
  case OP_EQUAL:
    return (Dual){u == v, 0};
  case OP_UNEQUAL:
    return (Dual){u != v, 0};
  case OP_LESS:
    return (Dual){u < v, 0};
  case OP_GREATER:
    return (Dual){u > v, 0};
  case OP_ADD:
    return (Dual){u + v, a.rate + b.rate};
  case OP_SUBTRACT:
    return (Dual){u - v, a.rate - b.rate};
  case OP_MULTIPLY:
    return (Dual){u * v, chain(v, a.rate) + chain(u, b.rate)};
  case OP_DIVIDE:
    return (Dual){u / v, chain(1 / v, a.rate - chain(u / v, b.rate))};
  case OP_POWER:
    return (Dual){pow(u, v),
                  chain(chain(v, pow(u, v - 1)), a.rate) + chain(chain(pow(u, v), log(u)), b.rate)};
  case OP_MIN:
    return below(b, a) ? b : a;
  case OP_MAX:
    return below(a, b) ? b : a;
  case OP_ATAN2:
    return (Dual){atan2(u, v), chain(1 / (u * u + v * v), v * a.rate - u * b.rate)};
  default:
    return (Dual){syntax_mod(u, v), a.rate - chain(floor(u / v), b.rate)};
  }
}

static Dual evaluate(const Syntax *tree, const double point[VARIABLE_COUNT])
{
  if (!tree) return (Dual){0, 0};
  if (tree->operation == OP_NUMBER) return (Dual){tree->number, 0};
  if (tree->operation == OP_VARIABLE) return (Dual){point[tree->variable], tree->variable == VARIABLE_T};
  const Dual a = evaluate(tree->operand[0], point);
  if (tree->operation == OP_CHOOSE) return evaluate(tree->operand[a.value != 0 ? 1 : 2], point);
  if (!tree->function) return combine(tree->operation, a, evaluate(tree->operand[1], point));
  if (tree->function->value == fabs && a.value == 0) return (Dual){0, fabs(a.rate)};
  return (Dual){tree->function->value(a.value), chain(tree->function->slope(a.value), a.rate)};
}

double syntax_rate(const Syntax *tree, const double point[VARIABLE_COUNT])
{
  return evaluate(tree, point).rate;
}

const Syntax *syntax_node(Arena **arena, Syntax node)
{
  static const double anywhere[VARIABLE_COUNT] = {0};
  node.uses = node.operation == OP_VARIABLE ? 1U << node.variable : 0;
  for (int i = 0; i < 3; i++)
    if (node.operand[i]) node.uses |= node.operand[i]->uses;
  Syntax *copy = arena_allocate(arena, 1, sizeof *copy);
  *copy = node.uses ? node : (Syntax){.operation = OP_NUMBER, .number = evaluate(&node, anywhere).value};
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
