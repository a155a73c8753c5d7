//! The library in use, and the arithmetic over it, against truth tables and machine integers.

use super::*;
use crate::base::error::ErrorKind;
use fastrand::Rng;

fn manager(variables: usize) -> Manager {
    Manager::new(variables, 1 << 26, 0).unwrap()
}

/// The function of 6 variables with this truth table. Variable `v` is bit `v` of a row's number.
fn function(manager: &Manager, table: u64) -> Bdd {
    let rows = (0..64).filter(|row| table >> row & 1 == 1);
    manager
        .any(rows.map(|row| manager.spelling(&[5, 4, 3, 2, 1, 0], row)))
        .unwrap()
}

fn table_of(rows: impl Fn(usize) -> bool) -> u64 {
    (0..64).rfold(0, |table, row| table << 1 | u64::from(rows(row)))
}

fn table(function: &Bdd) -> u64 {
    let mut frozen = Frozen::default();
    let root = frozen.add([function])[0];
    assert!(
        frozen.is_ordered([root])
            && frozen.thaw(&function.manager()).unwrap()[root as usize] == *function
    );
    table_of(|row| frozen.evaluate(root, |variable| row >> variable & 1 == 1))
}

#[test]
fn operations_agree_with_truth_tables() {
    let manager = manager(6);
    let mut rng = Rng::with_seed(1);
    let cube = manager.cube([1, 4]).unwrap();
    let swap = manager.renaming([(0, 5), (5, 0)]).unwrap();
    for _ in 0..200 {
        let [a, b, c] = [0; 3].map(|_| {
            rng.u64(..)
                & rng
                    .choice([0, rng.clone().u64(1..), u64::MAX, u64::MAX])
                    .unwrap()
        });
        let [f, g, h] = [a, b, c].map(|table| function(&manager, table));
        let results = [
            Ok(!&f),
            f.and(&g),
            f.or(&g),
            f.xor(&g),
            f.without(&g),
            f.choose(&g, &h),
        ];
        assert_eq!(
            results.map(|result| table(&result.unwrap())),
            [!a, a & b, a | b, a ^ b, a & !b, a & b | !a & c]
        );
        let some = |table: u64| {
            table_of(|row| {
                [0, 2, 16, 18]
                    .iter()
                    .any(|flip| table >> (row ^ flip) & 1 == 1)
            })
        };
        assert_eq!(table(&f.and_exists(&g, &cube).unwrap()), some(a & b));
        assert_eq!(table(&f.forall(&cube).unwrap()), !some(!a));
        let swapped = table_of(|row| a >> (row & 30 | row >> 5 | (row & 1) << 5) & 1 == 1);
        assert_eq!(table(&f.renamed(&swap).unwrap()), swapped);
        assert_eq!(
            (f.count(6), f.implies(&g).unwrap()),
            (a.count_ones().into(), a & !b == 0)
        );
        assert_eq!(table(&f.simplified(&g).unwrap()) & b, a & b);
        let row = f.path(|_| rng.bool()).map(|path| {
            path.iter()
                .map(|&(bit, on)| u32::from(on) << bit)
                .sum::<u32>()
        });
        assert_eq!(row.map(|row| a >> row & 1), (a != 0).then_some(1));
    }
    for count in 0..=64 {
        assert_eq!(
            table(&manager.below(&[5, 4, 3, 2, 1, 0], count).unwrap()),
            table_of(|row| (row as u64) < count)
        );
    }
}

#[test]
fn arithmetic_agrees_with_integers() {
    let manager = manager(6);
    for (from_a, from_b) in [(0, 0), (-3, 1), (-40, -4), (9, 5), (-4, 1000)] {
        let shifted = |bits, by| {
            Number::spelt(&manager, bits)
                .unwrap()
                .plus(&Number::constant(&manager, by))
                .unwrap()
        };
        let a = shifted(&[2, 1, 0], from_a);
        let b = shifted(&[5, 4, 3], from_b);
        let [quotient, remainder] = a.divided(&b).unwrap();
        let [less, equal] =
            [a.less(&b), a.equals(&b)].map(|condition| Number::of_condition(condition.unwrap()));
        let numbers = [
            a.plus(&b).unwrap(),
            a.minus(&b).unwrap(),
            a.times(&b).unwrap(),
            less,
            equal,
            quotient,
            remainder,
        ];
        let tables = numbers.map(|number| {
            (0..64)
                .map(|place| table(number.bit(place)))
                .collect::<Vec<_>>()
        });
        for row in 0..64 {
            let a = from_a + row % 8;
            let b = from_b + row / 8;
            let found = tables.each_ref().map(|bits| {
                bits.iter()
                    .rfold(0, |value, bit| value << 1 | (bit >> row & 1) as i64)
            });
            assert_eq!(
                found[..5],
                [a + b, a - b, a * b, (a < b).into(), (a == b).into()]
            );
            assert!(
                b <= 0 || found[5..] == [a.div_euclid(b), a.rem_euclid(b)],
                "{a} / {b}"
            );
        }
    }
}

#[test]
fn running_out_of_memory_is_an_error_and_the_manager_goes_on() {
    let manager = Manager::new(64, 1 << 21, 0).unwrap();
    let [a, b] = [0, 32]
        .map(|first| Number::spelt(&manager, &(first..first + 32).collect::<Vec<_>>()).unwrap());
    assert_eq!(
        a.equals(&b).err().map(|error| error.kind()),
        Some(ErrorKind::Limit)
    );
    assert_eq!(manager.cube([0, 63]).unwrap().count(64), 2.0_f64.powi(62));
}
