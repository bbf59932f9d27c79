"""Puts a function's body in the place of a call to it."""

import ast

from .trees import copy_of, locals_of, names_in, returns_in, walk

_Use = ast.Expr | ast.Assign | ast.Return  # a statement that takes the value of a call
_OWN_SCOPE = ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp, ast.Yield, ast.YieldFrom, ast.Global
_HOLDS_A_BREAK = ast.For, ast.While, ast.Try, ast.With
_ANSWER = "_answer"  # the local for a call that an `if` asks


def callee_of(node: ast.AST) -> str:
    """A function's name, or a method's with its dot. Empty for anything else."""
    if isinstance(node, ast.Attribute):
        return "." + node.attr
    return node.id if isinstance(node, ast.Name) else ""


def can_move(code: ast.FunctionDef) -> bool:
    for node in walk(code):
        if isinstance(node, _OWN_SCOPE) or (isinstance(node, _HOLDS_A_BREAK) and returns_in(node)):
            return False
    return not (code.decorator_list or code.args.vararg or code.args.kwonlyargs or code.args.kwarg)


class Splicer(ast.NodeTransformer):
    """It takes a call only where that is the first thing that a statement does, so nothing changes its order."""

    def __init__(self, chosen: dict[str, ast.FunctionDef]) -> None:
        """`chosen` has the functions by their `callee_of`."""
        self._chosen = chosen
        self._own: set[str] = set()  # the caller's locals
        self._busy = 0  # locals of the methods that are being written in; the next may use those beyond them

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._own = locals_of(node)
        return self.generic_visit(node)

    def visit_Expr(self, node: _Use) -> ast.AST | list[ast.stmt]:
        if isinstance(node.value, ast.Call) and self._takes(node.value):
            return self._body(node.value, node)
        return node

    visit_Assign = visit_Return = visit_Expr

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        if not (isinstance(node.test, ast.Call) and self._takes(node.test)):
            return node
        call, node.test = node.test, ast.Name(_ANSWER, ast.Load())
        return [*self._body(call, _assign(_ANSWER, call)), node]

    def _takes(self, call: ast.Call) -> bool:
        code = self._chosen.get(callee_of(call.func))
        plain = not call.keywords and not any(isinstance(value, ast.Starred) for value in call.args)
        if not code or not plain or callee_of(call.func) in self._own:
            return False
        its_globals = names_in(code, ast.Load) - locals_of(code)
        return not its_globals & self._own

    def _body(self, call: ast.Call, use: _Use) -> list[ast.stmt]:
        code, busy = copy_of(self._chosen[callee_of(call.func)]), self._busy
        parameters, stored = [argument.arg for argument in code.args.args], names_in(code, ast.Store)
        receiver = [call.func.value] if isinstance(call.func, ast.Attribute) else []
        values, defaults = [*receiver, *call.args], code.args.defaults
        values += defaults[len(defaults) - (len(parameters) - len(values)) :]
        given = dict(zip(parameters, values, strict=True))
        local = {name: value.id for name, value in given.items() if isinstance(value, ast.Name) and name not in stored}
        copied = [name for name in parameters if name not in local]
        for name in copied + sorted(stored - set(parameters)):
            local[name], self._busy = f"_{self._busy}", self._busy + 1
        for node in walk(ast.Module(code.body, [])):
            if isinstance(node, ast.Name):
                node.id = local.get(node.id, node.id)
        block = ast.Module([*(_assign(local[name], given[name]) for name in copied), *_unreturned(code, use)], [])
        self.generic_visit(block)
        self._busy = busy
        return block.body


def _unreturned(code: ast.FunctionDef, use: _Use) -> list[ast.stmt]:
    """Each return becomes the caller's own statement. One before the end also leaves a loop that runs once."""
    body = code.body if isinstance(code.body[-1], ast.Return) else [*code.body, ast.Return(None)]
    block = ast.Module(body, [])
    early = returns_in(block) > 1 and not isinstance(use, ast.Return)
    _Unreturn(use, early).visit(block)
    return [ast.While(ast.Constant(True), block.body, [])] if early else block.body


class _Unreturn(ast.NodeTransformer):
    def __init__(self, use: _Use, breaks: bool) -> None:
        self._use, self._breaks = use, breaks

    def visit_Return(self, node: ast.Return) -> list[ast.stmt]:
        use = copy_of(self._use)
        use.value = node.value or ast.Constant(None)
        return [use, ast.Break()] if self._breaks else [use]


def _assign(name: str, value: ast.expr) -> ast.Assign:
    return ast.Assign([ast.Name(name, ast.Store())], value, lineno=0)
