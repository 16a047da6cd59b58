/* Searching and editing a tree. */
#include "io/case/tree.h"
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_PATH = 16 };

PetscBool tree_is_null(const Tree *tree)
{
  return (PetscBool)(!tree || (tree->kind == TREE_SCALAR && !*tree->text));
}

PetscInt tree_count(const Tree *tree)
{
  PetscInt count = 0;
  FOR_EACH_CHILD (child, tree) count++;
  return count;
}

Tree *tree_find(const Tree *mapping, const char *key)
{
  FOR_EACH_CHILD (child, mapping)
    if (mapping->kind == TREE_MAPPING && !strcasecmp(child->key, key)) return child;
  return NULL;
}

void tree_remove(Tree *parent, const Tree *child)
{
  Tree **link = &parent->first;
  while (*link != child) link = &(*link)->next;
  *link = child->next;
}

/* Finds the child that one step of an override's path names; in a mapping, adds it if it is missing. */
static PetscErrorCode descend(Arena **arena, InputPlace place, const char *key, PetscBool match_case,
                              Tree **node)
{
  Tree *parent = *node, **link = &parent->first;
  if (parent->kind == TREE_LIST) {
    const long index = key[strspn(key, "0123456789")] ? -1 : strtol(key, NULL, 10);
    input_check(index >= 0 && index < tree_count(parent), place,
                "'%s' is a list of %" PetscInt_FMT " items, counted from 0, and has no item '%s'",
                parent->key, tree_count(parent), key);
    for (long i = 0; i < index; i++) link = &(*link)->next;
  } else {
    input_check(parent->kind == TREE_MAPPING || tree_is_null(parent), place,
                "'%s' is a single value, and has no key '%s'", parent->key, key);
    parent->kind = TREE_MAPPING;
    while (*link && (match_case ? strcmp : strcasecmp)((*link)->key, key) != 0) link = &(*link)->next;
  }
  if (!*link) {
    *link = arena_allocate(arena, 1, sizeof **link);
    **link = (Tree){.key = key, .text = "", .place = place, .added_by_override = PETSC_TRUE};
  }
  *node = *link;
  return PETSC_SUCCESS;
}

/* Whether a section's keys are the user's own names, in which letter case matters. */
static PetscBool holds_names(const Tree *node, int depth)
{
  return (PetscBool)(depth == 1 &&
                     (!strcasecmp(node->key, "parameters") || !strcasecmp(node->key, "fields")));
}

PetscErrorCode tree_override(Arena **arena, Tree *root, const char *override)
{
  const InputPlace place = {arena_print(arena, "override '%.200s'", override), 0};
  const char *equals = strchr(override, '=');
  Tree *parent = root, *node = root, *value = NULL;
  int depth = 0;
  PetscFunctionBeginUser;
  input_check(equals, place, "expected key=value, such as grid.x.cells=64");
  for (const char *rest = override; rest <= equals;) {
    const int length = (int)strcspn(rest, ".=");
    input_check(length > 0, place, "a key is missing");
    input_check(++depth <= LONGEST_PATH, place, "the path has more than %d keys", LONGEST_PATH);
    parent = node;
    PetscCall(descend(arena, place, arena_print(arena, "%.*s", length, rest), holds_names(parent, depth - 1),
                      &node));
    rest += length + 1;
  }
  PetscCall(tree_parse(arena, place, equals + 1, &value));
  value->key = node->key;
  value->next = node->next;
  value->added_by_override = node->added_by_override;
  FOR_EACH_CHILD (item, value)
    if (value->kind == TREE_LIST) item->key = value->key;
  *node = *value;
  /* A key that was not there stays, so that a misspelt one is reported. */
  if (tree_is_null(node) && !node->added_by_override) tree_remove(parent, node);
  PetscFunctionReturn(PETSC_SUCCESS);
}
