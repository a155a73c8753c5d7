//! Which source file imports which, outside the tests.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree, Visibility};

/// A path from the crate's root.
type Name = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    /// Every path that it writes, as written.
    paths: Vec<Name>,
    /// What each name that it takes in with `use` stands for, as written.
    aliases: BTreeMap<String, Name>,
    /// Its `pub use`s, which pass a name on without using it.
    reexports: Vec<Name>,
    children: Vec<String>,
}

pub struct Crate(BTreeMap<Name, Module>);

impl Crate {
    /// `root` is `lib.rs` or `main.rs` in `folder`.
    pub fn read(folder: &Path, root: &str) -> Self {
        let mut modules = BTreeMap::new();
        let mut pending = vec![(Name::new(), PathBuf::from(root))];
        while let Some((name, file)) = pending.pop() {
            let text = std::fs::read_to_string(folder.join(&file)).unwrap();
            let mut module = Module {
                file,
                ..Module::default()
            };
            module.visit_file(&syn::parse_file(&text).unwrap());
            for child in &module.children {
                let child = [&name[..], std::slice::from_ref(child)].concat();
                let flat = PathBuf::from(child.join("/") + ".rs");
                let is_flat = folder.join(&flat).is_file();
                let file = if is_flat {
                    flat
                } else {
                    (child.join("/") + "/mod.rs").into()
                };
                pending.push((child, file));
            }
            modules.insert(name, module);
        }
        Self(modules)
    }

    /// Each file with a file whose items it uses.
    pub fn imports(&self) -> BTreeSet<(&Path, &Path)> {
        self.pairs(|module| &module.paths)
    }

    /// Each file with a file whose items it passes on.
    pub fn reexports(&self) -> BTreeSet<(&Path, &Path)> {
        self.pairs(|module| &module.reexports)
    }

    fn pairs(&self, paths: impl Fn(&Module) -> &Vec<Name>) -> BTreeSet<(&Path, &Path)> {
        let mut pairs = BTreeSet::new();
        for (name, module) in &self.0 {
            let homes = paths(module)
                .iter()
                .filter_map(|path| self.home(name, path));
            let others = homes.filter(|home| home != name);
            pairs.extend(others.map(|home| (&*module.file, &*self.0[&home].file)));
        }
        pairs
    }

    /// The module that defines what `path` names in the module `from`, unless another crate does.
    fn home(&self, from: &Name, path: &[String]) -> Option<Name> {
        let mut home = from.clone();
        for (at, segment) in path.iter().enumerate() {
            let module = &self.0[&home];
            match segment.as_str() {
                "crate" => home.clear(),
                "super" => drop(home.pop()),
                "self" => {}
                _ if module.children.contains(segment) => home.push(segment.clone()),
                _ => {
                    return match module.aliases.get(segment) {
                        Some(target) if target[0] != *segment => {
                            self.home(&home, &[target, &path[at + 1..]].concat())
                        }
                        _ => (at > 0).then_some(home),
                    };
                }
            }
        }
        Some(home)
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let mut lists = attributes
        .iter()
        .filter_map(|own| own.meta.require_list().ok());
    lists.any(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

/// Each name that `tree` takes in, with its path.
fn flatten(tree: &UseTree, prefix: &[String]) -> Vec<(String, Name)> {
    let with = |last: &syn::Ident| [prefix, &[last.to_string()]].concat();
    match tree {
        UseTree::Path(path) => flatten(&path.tree, &with(&path.ident)),
        UseTree::Name(name) if name.ident == "self" => {
            vec![(prefix[prefix.len() - 1].clone(), prefix.into())]
        }
        UseTree::Name(name) => vec![(name.ident.to_string(), with(&name.ident))],
        UseTree::Rename(name) => vec![(name.rename.to_string(), with(&name.ident))],
        UseTree::Glob(_) => vec![("*".to_owned(), prefix.into())],
        UseTree::Group(group) => group
            .items
            .iter()
            .flat_map(|tree| flatten(tree, prefix))
            .collect(),
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        match item {
            Item::Mod(child) if is_for_tests(&child.attrs) => {}
            Item::Mod(child) if child.content.is_none() => {
                self.children.push(child.ident.to_string())
            }
            Item::Use(import) if is_for_tests(&import.attrs) => {}
            Item::Use(import) => {
                for (alias, path) in flatten(&import.tree, &[]) {
                    self.aliases.insert(alias, path.clone());
                    match import.vis {
                        Visibility::Inherited => self.paths.push(path),
                        _ => self.reexports.push(path),
                    }
                }
            }
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            let segments = path.segments.iter();
            self.paths
                .push(segments.map(|segment| segment.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    /// `pub(super)` imports nothing.
    fn visit_visibility(&mut self, _: &Visibility) {}
}
