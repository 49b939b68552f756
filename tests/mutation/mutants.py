"""Makes small faults in a module's functions and constants, and puts one into the running program.

Messages are left as they are: no string is changed, nor anything inside an f-string or a `raise`.
"""

import ast
import copy
import inspect
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType

OTHER_OPERATOR = {
    **{ast.Lt: ast.LtE, ast.LtE: ast.Lt, ast.Gt: ast.GtE, ast.GtE: ast.Gt},
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.FloorDiv: ast.Mult},
}
OPPOSITE = {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.In: ast.NotIn, ast.NotIn: ast.In}
OTHER_NAME = {"min": "max", "max": "min", "any": "all", "all": "any"}
TIDYING_METHODS = {"upper", "lower", "strip", "rstrip", "removesuffix", "resolve", "copy"}
TIDYING_FUNCTIONS = {"sorted", "reversed", "abs"}
LEFT_ALONE = (ast.JoinedStr, ast.Raise, ast.Assert, ast.arguments)


@dataclass
class Mutant:
    name: str  # holds no line number, so it outlasts edits elsewhere
    module: ModuleType
    owner: str | None  # the class of a method
    definition: ast.stmt  # of a function or a constant
    old: ast.AST
    new: ast.AST
    lines: set[int]  # a test must run one of these to notice

    def compiled(self):
        definition = copy.deepcopy(self.definition, {id(self.old): self.new})
        return compile(ast.fix_missing_locations(ast.Module([definition], [])), self.module.__file__, "exec")

    def breaks_the_import(self):
        """Only a constant can, and such a mutant is not counted."""
        try:
            exec(self.compiled(), dict(vars(self.module)))
        except (TypeError, ValueError, LookupError):
            return True
        return False

    def install(self):
        """For good, so only in a forked process."""
        definition, code = self.definition, self.compiled()
        if not isinstance(definition, ast.FunctionDef):
            exec(code, vars(self.module))
            return
        holder = getattr(self.module, self.owner) if self.owner else self.module
        function = vars(holder)[definition.name]
        if isinstance(function, property):
            function = function.fget
        if isinstance(function, cached_property):
            function = function.func
        # Its code is exchanged, since other modules hold the function itself.
        (inspect.unwrap(function).__code__,) = (
            each for each in code.co_consts if isinstance(each, CodeType) and each.co_name == definition.name
        )


def mutants_of(module, only=()):
    """`only` names the functions to take, where the rest of the module has another job."""
    tree = ast.parse(Path(module.__file__).read_text())
    seen = Counter()
    for owner, name, definition in definitions(tree):
        if only and name not in only:
            continue
        is_function = isinstance(definition, ast.FunctionDef)
        for root in definition.body if is_function else values_of(definition):
            for old, new, statement in changes_within(root, definition):
                title = f"{module.__name__.partition('.')[2]}.{name}: {in_short(old, new)}"
                seen[title] += 1
                if seen[title] > 1:
                    title += f" ({seen[title]})"
                lines = lines_of(statement) if is_function else lines_that_use(name, tree)
                mutant = Mutant(title, module, owner, definition, old, new, lines)
                if is_function or not mutant.breaks_the_import():
                    yield mutant


def definitions(tree):
    for node in tree.body:
        if isinstance(node, ast.FunctionDef):
            yield None, node.name, node
        elif isinstance(node, ast.ClassDef):
            yield from ((node.name, each.name, each) for each in node.body if isinstance(each, ast.FunctionDef))
        elif isinstance(node, ast.Assign) and not is_type_alias(node):
            yield None, names_in(node.targets[0])[0], node


def values_of(assignment):
    unpacks = isinstance(assignment.targets[0], ast.Tuple)
    return assignment.value.elts if unpacks else [assignment.value]


def is_type_alias(assignment):
    name = names_in(assignment.targets[0])[0]
    return name != name.upper()


def names_in(node):
    return [each.id for each in ast.walk(node) if isinstance(each, ast.Name)]


def lines_of(statement):
    """Of a compound statement, only its head."""
    last = statement.body[0].lineno - 1 if hasattr(statement, "body") else statement.end_lineno
    return set(range(statement.lineno, max(last, statement.lineno) + 1))


def lines_that_use(name, tree):
    return {node.lineno for node in ast.walk(tree) if isinstance(node, ast.Name) and node.id == name}


def changes_within(node, statement):
    if isinstance(node, ast.stmt):
        statement = node
    for old, new in changes_of(node):
        yield old, new, statement
    if isinstance(node, LEFT_ALONE) or (isinstance(node, ast.keyword) and node.arg == "strict"):
        return
    for child in ast.iter_child_nodes(node):
        if child is not getattr(node, "annotation", None):
            yield from changes_within(child, statement)


def changes_of(node):
    """Pairs of a node and what takes its place."""
    match node:
        case ast.If(test=test) | ast.IfExp(test=test):
            yield from ((test, ast.Constant(value)) for value in (False, True))
        case ast.comprehension(ifs=tests):
            yield from ((test, ast.Constant(True)) for test in tests)
        case ast.BoolOp():
            yield from ((node, fewer) for fewer in without_each(node, "values"))
        case ast.Compare():
            yield from ((node, other) for other in other_comparisons(node))
        case ast.BinOp(op=ast.BitOr() | ast.BitAnd()):
            yield from ((node, node.left), (node, node.right))
        case ast.BinOp(op=operator) if type(operator) in OTHER_OPERATOR:
            yield node, changed(node, op=OTHER_OPERATOR[type(operator)]())
        case ast.UnaryOp(op=ast.Not() | ast.USub()):
            yield node, node.operand
        case ast.Constant(value=bool(value)):
            yield node, ast.Constant(not value)
        case ast.Constant(value=int(value) | float(value)):
            yield node, ast.Constant(value + 1)
        case ast.Set() | ast.Dict() | ast.Tuple(ctx=ast.Load()) | ast.List(ctx=ast.Load()):
            yield from ((node, fewer) for fewer in without_each(node, "values" if hasattr(node, "keys") else "elts"))
        case ast.Call():
            yield from ((node, other) for other in other_calls(node))
        case ast.Expr(value=ast.Call() | ast.YieldFrom() | ast.Yield()) | ast.AugAssign() | ast.Break():
            # An empty `yield from` keeps a generator one.
            yields = any(isinstance(each, ast.Yield | ast.YieldFrom) for each in ast.walk(node))
            yield node, ast.parse("yield from ()" if yields else "pass").body[0]
        case ast.Assign(targets=[ast.Attribute() | ast.Subscript()]):
            yield node, ast.Pass()
        case ast.Continue():
            yield node, ast.Break()


def changed(node, **fields):
    node = copy.copy(node)
    vars(node).update(fields)
    return node


def without_each(node, field):
    parts = getattr(node, field)
    for index in range(len(parts)):
        fewer = changed(node, **{field: parts[:index] + parts[index + 1 :]})
        if isinstance(node, ast.Dict):
            fewer.keys = node.keys[:index] + node.keys[index + 1 :]
        if isinstance(node, ast.BoolOp) and len(parts) == 2:
            fewer = fewer.values[0]
        yield fewer


def other_comparisons(node):
    for index, operator in enumerate(node.ops):
        if other := (OTHER_OPERATOR | OPPOSITE).get(type(operator)):
            yield changed(node, ops=[*node.ops[:index], other(), *node.ops[index + 1 :]])


def other_calls(node):
    match node.func:
        case ast.Name(id=name) if name in OTHER_NAME:
            yield changed(node, func=changed(node.func, id=OTHER_NAME[name]))
        case ast.Attribute(attr=name) if name in OTHER_NAME:
            yield changed(node, func=changed(node.func, attr=OTHER_NAME[name]))
        case ast.Name(id=name) if name in TIDYING_FUNCTIONS:
            yield ast.Call(ast.Name("list", ast.Load()), node.args, []) if name != "abs" else node.args[0]
        case ast.Attribute(attr=name, value=value) if name in TIDYING_METHODS:
            yield value


def in_short(old, new):
    for field in ("keys", "elts", "values"):
        if type(old) is type(new) and hasattr(old, field):
            gone = [part for part in getattr(old, field) if part not in getattr(new, field)]
            if len(gone) == 1 and gone[0]:
                return f"without {one_line(gone[0])}"
    return f"{one_line(old)} -> {one_line(new)}"


def one_line(node):
    text = " ".join(ast.unparse(node).split())
    return text if len(text) <= 70 else f"{text[:44]}...{text[-23:]}"
