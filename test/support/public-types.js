import path from 'node:path';
import ts from 'typescript';

/** The types of our own that the library's exports mention, at any depth, and that it does not export. */
export function unexportedTypes(root) {
  const index = path.join(root, 'src/index.ts');
  const program = ts.createProgram([index], { module: ts.ModuleKind.NodeNext, strict: true, types: [], noEmit: true });
  const checker = program.getTypeChecker();
  const resolved = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(index))).map(resolved);
  const [seen, missing] = [new Set(exported), new Set()];

  const isOwn = (node) => !node.getSourceFile().fileName.includes('/node_modules/');
  const report = (node, what) => missing.add(`${path.relative(root, node.getSourceFile().fileName)} ${what}`);

  /** A base, or what a part is picked from, only lends its fields: nobody needs its name. */
  function visit(node) {
    if (ts.isBlock(node)) return;
    if (ts.isFunctionDeclaration(node) && !node.type) report(node, `${node.name.text} states no result`);
    // A union of words that is worked out from a table, such as the codes, needs no more names.
    if (ts.isIndexedAccessTypeNode(node) && checker.getTypeAtLocation(node).types?.every((it) => it.isLiteral()))
      return;
    const isHeritage = ts.isExpressionWithTypeArguments(node);
    const name = ts.isTypeReferenceNode(node) ? node.typeName : isHeritage ? node.expression : undefined;
    const lent = ts.isIndexedAccessTypeNode(node)
      ? [checker.getTypeAtLocation(node.objectType).getProperty(node.indexType.literal?.text ?? '')]
      : /^(Pick|Omit)$/.test(name?.getText()) && checker.getTypeAtLocation(node).getProperties();
    if (lent && lent.every((field) => field?.declarations)) return lent.forEach((field) => seen.add(field));
    const found = name && checker.getSymbolAtLocation(name);
    const symbol = found && resolved(found);
    const declaration = symbol?.declarations?.[0];
    if (declaration && isOwn(declaration) && !(symbol.flags & ts.SymbolFlags.TypeParameter)) {
      seen.add(symbol);
      if (!isHeritage && !exported.includes(symbol)) report(declaration, symbol.name);
    }
    ts.forEachChild(node, visit);
  }
  for (const symbol of seen) symbol.declarations.filter(isOwn).forEach(visit);
  return [...missing].sort();
}
