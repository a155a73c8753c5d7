//! UPPAAL's language and Tiga's rules, a small case for each.

use symsteer::timed::{Ending, Model, Options, Query};
use symsteer::{Error, ErrorKind};

fn answer(model: &str, query: &str) -> Result<symsteer::timed::Answer, Error> {
    let mut options = Options::default();
    options.trace = true;
    Model::parse("model.xta", model)?.answer(&Query::new(query), &options)
}

/// A query that starts with `no: ` must be violated, and any other satisfied.
#[track_caller]
fn check(model: &str, queries: &[&str]) {
    for query in queries {
        let found = answer(model, query.trim_start_matches("no: "))
            .unwrap_or_else(|error| panic!("{error}"));
        assert_eq!(found.satisfied, !query.starts_with("no: "), "{query}");
    }
}

#[track_caller]
fn refused(model: &str, query: &str, kind: ErrorKind, parts: &[&str]) {
    let error = answer(model, query).expect_err(model);
    assert!(
        error.kind() == kind && parts.iter().all(|part| error.to_string().contains(part)),
        "{error}"
    );
}

/// A model that makes one update.
fn updating(declarations: &str, update: &str) -> String {
    format!(
        "{declarations}\nprocess P() {{ state a, b; init a; trans\n\
         a -> b {{ assign {update}; }}; }} system P;"
    )
}

/// One process with a clock `x`, which starts in `a`.
fn game(states: &str, edges: &str) -> String {
    format!("process P() {{ clock x; state {states}; init a; trans {edges}; }} system P;")
}

#[test]
fn expressions_and_functions_compute_as_in_c() {
    let cases = [
        ("", "r = 2 + 3 * 4 - 7 / 2 % 2 - -1", 14),
        (
            "",
            "r = (1 << 4 | 3 & 6 ^ 1) + (-7 / 2) + (-7 % 2) + 2 ** 3 + abs(-4)",
            27,
        ),
        (
            "",
            "r = (3 <? 5) + (3 >? 5) + (true xor false) + (false imply false) + (1 ? 0 ? 7 : 8 : \
             9)",
            18,
        ),
        (
            "int i = 5;",
            "r = i++, r += ++i, r *= i--, r <<= 1, r %= 100, r -= i",
            62,
        ),
        ("bool b;", "b := 7, r := b + b", 2),
        (
            "typedef int[1, 4] t; int a[t] = {1, 2, 3, 4};",
            "r = sum (i : t) a[i] * i",
            30,
        ),
        (
            "const int a[2][3] = {{1, 2, 3}, {4, 5, 6}}; int i = 1;",
            "r = a[i][2] + (forall (j : int[0, 2]) a[i][j] > 3)",
            7,
        ),
        (
            "typedef struct { int n; bool b[2]; } s; s u = {3, {true, false}}, v;",
            "v = u, v.n++, r = (u == v) + 2 * (u != v) + v.n * v.b[0]",
            6,
        ),
        (
            "typedef scalar[3] s; int a[s]; int f() { int n; for (i : s) n += ++a[i]; return n; }",
            "r = f() + f()",
            9,
        ),
        (
            "int a = 1, b = 2; void swap(int &p, int &q) { int t = p; p = q; q = t; }",
            "swap(a, b), r = 10 * a + b",
            21,
        ),
        (
            "int a[2]; int f(int c[2]) { c[0] = 9; return c[0]; } void g(int &c[2]) { c[1] = 4; }",
            "g(a), r = f(a) + a[0] + a[1]",
            13,
        ),
        (
            "int f(int a, int b) { return a - b; }",
            "r = f(f(9, 2), f(4, 3))",
            6,
        ),
        (
            "typedef struct { int a, b; } s; s f(int n) { s v = {n, 2 * n}; return v; }",
            "r = f(1).b + f(2).a + (f(1) == f(2))",
            4,
        ),
        (
            "int f() { int i, n; for (i = 0; i < 9; i++) { if (i == 2) continue; else if (i == \
             5) break; n += i; } return n; }",
            "r = f()",
            8,
        ),
        (
            "int f(int n) { int k; do { k++; } while (false); while (n > 1) { n = n % 2 ? 3 * n \
             + 1 : n / 2; k++; } return k; }",
            "r = f(6)",
            9,
        ),
        (
            "int a, b; meta int t;",
            "(r == 0 ? a : b) = 5, t = a, r = t + b",
            5,
        ),
        (
            "int f(const int &n) { return n; } const int N = f(3), BIG = 100000; int8_t a[N];",
            "r = BIG / 1000 + N + INT8_MAX",
            230,
        ),
        ("int θ = 2; /* é */", "r = θ // comment\n", 2),
    ];
    for (declarations, update, result) in cases {
        let model = updating(&format!("int r; {declarations}"), update);
        check(
            &model,
            &[
                &format!("E<> P.b && r == {result}"),
                &format!("no: E<> P.b && r != {result}"),
            ],
        );
    }
}

#[test]
fn templates_are_instantiated_in_every_way() {
    let model = "typedef int[1, 2] t; int a, b; chan c[t]; clock z;
        process T(const t i, bool up, int &total, clock &x) { int own = 10 * i; int twice() { return 2 * own; }
            state s, d; init s; trans s -> d { guard x >= i; sync c[i]?; assign total += up ? i : -i; }; }
        process Go(const t first, const bool on) { state s, d; init s; trans s -> d { select i : t; guard on && i == first; sync c[i]!; }; }
        Half(const t i, int &total) = T(i, i == 1, total, z);
        One = Half(1, a);
        Each(const t i) = Half(i, b);
        system One, Each, Go;";
    check(
        model,
        &[
            "E<> a == 1 && b == -2",
            "no: E<> Each(2).d && z < 2",
            "A[] Go(1, 0).s && Each(2).own == 20 && One.twice() == 20",
            "A[] forall (i : t) i < 2 imply Each(i + 1).own > Each(i).own",
        ],
    );
    let old = "const N 2; int v; clock x; process T(int n; const a, b) { state s { x <= N, x <= 9 }, d; init s;
        trans s -> d { guard x >= a, x =< b; assign n := n + a; }, -> s { guard x > 5; }; } P := T(v, 1, N); system P;";
    check(old, &["A<> v == 1"]);
}

#[test]
fn channels_and_locations_follow_uppaal() {
    let pair = |channel: &str, sender: &str, receiver: &str| {
        format!(
            "{channel}; int v; clock x; process S() {{ state a, b; init a; trans a -> b {{ {sender} }}; }}
            process R(const int[1, 2] i) {{ state a, b; init a; trans a -> b {{ {receiver} }}; }} system S, R;"
        )
    };
    let send = "sync c!; assign v = 1;";
    let receive = "sync c?; assign v = 10 * v + i;";
    check(
        &pair("chan c", send, receive),
        &[
            "E<> v == 11",
            "E<> v == 12",
            "no: E<> R(1).b && R(2).b",
            "E<> S.a && x > 0",
        ],
    );
    check(
        &pair("urgent chan c", send, receive),
        &["no: E<> S.a && x > 0"],
    );
    check(
        &pair("urgent chan c", send, "guard false; sync c?;"),
        &["E<> S.a && x > 0", "A[] deadlock"],
    );
    check(
        &pair("broadcast chan c", send, receive),
        &["A[] S.b imply v == 112"],
    );
    check(
        &pair("urgent broadcast chan c", send, "guard false; sync c?;"),
        &["no: E<> S.a && x > 0", "A<> S.b"],
    );
    check(
        &pair(
            "broadcast chan c",
            "sync c!; assign x = 0;",
            "guard x >= i; sync c?;",
        ),
        &[
            "E<> R(1).b && R(2).a",
            "no: E<> R(1).a && R(2).b",
            "E<> S.b && R(1).a",
        ],
    );
    let racing = |flag: &str, order: &str| {
        format!(
            "broadcast chan p, q; {order} process A() {{ state a, b; {flag} init a; trans a -> b {{ sync p!; }}; }}
            process B() {{ clock x; state a, b; init a; trans a -> b {{ sync q!; }}; }} system A, B;"
        )
    };
    check(
        &racing("urgent a;", ""),
        &["E<> A.a && B.b", "no: E<> A.a && B.x > 0"],
    );
    check(&racing("commit a;", ""), &["no: E<> A.a && B.b"]);
    check(&racing("", "chan priority q < p;"), &["no: E<> A.a && B.b"]);
    check(
        &racing("", "chan priority p < default;"),
        &["no: E<> A.b && B.a"],
    );
    check(
        &racing("", "").replace("A, B", "B < A"),
        &["no: E<> A.a && B.b"],
    );
}

#[test]
fn clocks_meet_expressions() {
    let growing = "int n = 1; clock x, y; process P() { state a { x <= n }, b; init a;
        trans a -> a { guard x == n && n < 500; assign n *= 2, x = 0; }, a -> b { guard x > n; }; } system P;";
    check(
        growing,
        &[
            "no: E<> P.b",
            "E<> n == 512 && y == 511",
            "no: E<> n == 512 && y < 511",
        ],
    );
    let arrays = "clock x[2]; bool on[2] = {true, false}; int i; void set(clock &c, int to) { c = to; }
        process P() { state a { forall (k : int[0, 1]) on[k] imply x[k] <= 3 }, b, c; init a;
        trans a -> b { guard x[i] + 1 > 3 || x[1] != x[0]; assign i = 1, set(x[i], 7); }, b -> c { guard x[1] - x[0] >= 5; }; } system P;";
    check(
        arrays,
        &[
            "A[] P.a imply x[1] <= 3",
            "A[] P.b imply x[1] >= 7 && x[0] > 2",
            "no: E<> P.c",
        ],
    );
    // After Bouyer (2004): any extrapolation of a zone as a whole makes `bad` reachable.
    let diagonal = "clock a, b, c, d; int[0, 0] n; process P() { state s, t, u, v, w, y, z, bad; init s; trans
        s -> t { guard c <= 3; assign a = 0, c = 0; }, t -> u { guard b == 3; assign b = 0; },
        u -> v { guard a == 2; assign a = 0; }, v -> u { guard b == 2; assign b = 0; },
        u -> w { guard a == 2; assign a = 0; }, w -> y { guard b == 2; assign b = 0; }, y -> z { guard a == 3; assign a = 0; },
        z -> bad { guard b > a + 2 && d < c + 2; assign n = 1; }; } system P;";
    check(
        diagonal,
        &[
            "E<> P.z",
            "no: E<> P.bad",
            "control: A[] !P.bad",
            "no: control: A<> P.bad",
        ],
    );
}

#[test]
fn games_follow_tiga() {
    // The environment wins ties, and is pre-empted only by an earlier move.
    check(
        &game(
            "a, win, lose",
            "a -> win { guard x >= 1; }, a -u-> lose { guard x >= 1; }",
        ),
        &["no: control: A<> P.win"],
    );
    check(
        &game(
            "a, win, lose",
            "a -> win { guard x >= 1; }, a -u-> lose { guard x > 1; }",
        ),
        &["control: A<> P.win"],
    );
    // It may idle, must move at a bound, and is released there by a controllable edge.
    check(
        &game("a, win", "a -u-> win {}"),
        &["no: control: A<> P.win", "E<> control: A<> P.win"],
    );
    check(
        &game("a { x <= 5 }, win", "a -u-> win {}"),
        &["control: A<> P.win"],
    );
    check(
        &game("a, win; urgent a", "a -u-> win {}"),
        &["control: A<> P.win"],
    );
    check(
        &game("a { x <= 5 }, win, lose", "a -u-> win {}, a -> lose {}"),
        &["no: control: A<> P.win", "no: control: A[] !P.lose"],
    );
    // An edge of another process neither releases it nor obliges the controller.
    let with_other = |edges| {
        game("a { x <= 5 }, win", edges).replace(
            "system P;",
            "process Q() { state a, b; init a; trans a -> b {}; } system P, Q;",
        )
    };
    check(&with_other("a -u-> win {}"), &["control: A[Q.a U P.win]"]);
    check(
        &with_other("a -u-> win { guard false; }"),
        &["control: A[] Q.a"],
    );
    // It may loop in no time, and the left side of an until must hold at the goal.
    check(
        &game("a, win", "a -> win {}, a -u-> a {}"),
        &["no: control: A<> P.win"],
    );
    check(
        &game("a, win", "a -> win {}"),
        &[
            "no: control: A[P.a U P.win]",
            "control: A[P.a W P.win]",
            "control: A[P.x < 1 U P.win]",
        ],
    );
    let mixed = "chan c; process A() { state a, b; init a; trans a -> b { sync c!; }; } process \
        B() { state a; init a; trans a -u-> a { sync c?; }; } system A, B;";
    check(mixed, &["no: control: A<> A.b", "no: control: A[] A.a"]);
    check(
        &mixed.replace("-u->", "->"),
        &["strategy s = control: A<> A.b", "control: A[] A.a"],
    );
    let cycle = game(
        "a, b { x <= 1 }",
        "a -u-> b { assign x = 0; }, b -> a { guard x == 1; }",
    );
    check(
        &cycle,
        &[
            "control: A[] A<> P.a",
            "no: control: A<> A[] P.a",
            "control: (A<> A[] P.a) || (A[] A<> P.b)",
        ],
    );
}

#[test]
fn an_invariant_forces_only_its_own_process() {
    let model = "clock x; process T() { state a { x <= 5 }; init a; }
        process P() { state a, g; init a; trans a -u-> g {}; } process Idle() { state a; init a; trans a -> a {}; }";
    check(&format!("{model} system T, P;"), &["no: control: A<> P.g"]);
    check(
        &format!("{model} system T, P, Idle;"),
        &["no: control: A<> P.g"],
    );
}

#[test]
fn a_variable_passed_to_a_template_is_never_copied() {
    let model = "int crash; process P(int v) { state a, b; init a; trans a -u-> b { assign v := \
        1; }; } Q := P(crash); system Q;";
    check(model, &["no: control: A[] crash == 0"]);
}

#[test]
fn an_invariant_after_a_recurring_goal_is_not_swallowed() {
    let model = game("a, bad, g", "a -> bad {}, bad -> g {}, g -> a {}");
    check(
        &model,
        &[
            "no: control: A[] (!P.bad && A<> P.g)",
            "control: A[] (A<> (P.g && !P.bad))",
        ],
    );
    refused(
        &model,
        "control: A[] (A<> P.g && !P.bad)",
        ErrorKind::Input,
        &["where this `A<>` ends"],
    );
}

#[test]
fn a_search_for_a_run_stops_before_a_far_overflow() {
    let model = format!("int n; {}", game("a, b", "a -> a { assign n++; }"));
    check(&model, &["no: A<> P.b", "E[] n >= 0", "no: P.a --> P.b"]);
}

#[test]
fn meta_counters_count_only_where_they_are_read() {
    let looping = |update: &str| {
        format!(
            "meta int m, k[2]; bool i; {}",
            game("a", &format!("a -> a {{ assign {update}; }}"))
        )
    };
    ["m++", "m = m + 1", "k[i]++, i = !i"]
        .into_iter()
        .for_each(|update| check(&looping(update), &["A[] true"]));
    let edges = "a -> b { assign m--; }, b -> c { assign m = 1; }, c -> d { guard m == 1; }";
    check(
        &format!("meta int m; {}", game("a, b, c, d", edges)),
        &["E<> P.d"],
    );
}

#[test]
fn rare_spellings_are_read() {
    let idle = game("a, b", "a -> b {}");
    check(
        &format!("const N 5; const L N; clock c = 0; bool deadlock; {idle}"),
        &["A[] L == 5", "E<> P.location == 1"],
    );
    check(
        &format!(
            "int v; {}",
            game("a, b", "a -> b { guard x > 2 ? v == 0 : v == 1; }")
        ),
        &["E<> P.b", "A[] P.b imply P.x > 2"],
    );
    let family = "typedef int[0, 1] T; process P(const T i) { state a; init a; } system P;";
    check(family, &["A[] forall (i : T) (i == 0 ? true : P(i - 1).a)"]);
    let plain = "chan c; clock x; process P(urgent chan &u) { state a, b; init a; trans a -> b { sync u!; }; }
        process Q() { state a; init a; trans a -> a { sync c?; }; } R = P(c); system R, Q;";
    check(plain, &["E<> R.a && x > 1"]);
    refused(
        &format!("int g; int f() {{ return ++g; }} int a = f(); {idle}"),
        "A[] true",
        ErrorKind::Input,
        &["another variable"],
    );
}

#[test]
fn an_edge_is_one_action_however_its_guard_branches() {
    let model = Model::parse(
        "model.xta",
        &game("a { x <= 4 }, g", "a -> g { guard x < 1 || x > 3; }"),
    )
    .unwrap();
    let game = symsteer::timed::Game::new(&model, &Query::new("control: A<> P.g")).unwrap();
    assert_eq!(
        game.solve(&Options::default())
            .unwrap()
            .controller
            .unwrap()
            .actions()
            .collect::<Vec<_>>(),
        ["P: a -> g"]
    );
}

#[test]
fn a_win_by_stopping_time_is_named() {
    for edges in [
        "a -> a {}, a -u-> lose { guard x > 1; }",
        "a -> a { guard x >= 1; }, a -u-> lose { guard x > 1; }",
        "a -> a { guard x >= 1; assign x = 1; }, a -u-> lose { guard x > 1; }",
        "a -> stuck { assign x = 0; }, a -u-> lose { guard x > 1; }",
    ] {
        let model = Model::parse("model", &game("a, lose, stuck { x <= 0 }", edges)).unwrap();
        let query = Query::new("control: A[] !P.lose");
        let mut options = Options::default();
        let lenient = model.answer(&query, &options).unwrap();
        assert!(lenient.satisfied && lenient.warnings[0].contains("only by stopping time"));
        (options.non_zeno, options.trace) = (true, true);
        let strict = model.answer(&query, &options).unwrap();
        assert!(!strict.satisfied && strict.trace.is_some());
    }
}

#[test]
fn traces_have_exact_times() {
    let model = game(
        "a, b, c",
        "a -> b { guard x > 1; }, b -> c { guard x < 2; }",
    );
    let trace = answer(&model, "E<> P.c && P.x == 3")
        .unwrap()
        .trace
        .unwrap();
    assert_eq!(
        trace
            .events
            .iter()
            .map(|event| event.time)
            .collect::<Vec<_>>(),
        [0.0, 1.5, 1.5, 3.0]
    );
    assert_eq!(
        answer(&model, "A<> P.c").unwrap().trace.unwrap().ending,
        Ending::Idle
    );
    let lost = answer(
        &game(
            "a, b, lose",
            "a -> b { guard x >= 2; }, a -u-> lose { guard x >= 2; }",
        ),
        "control: A[] !P.lose",
    )
    .unwrap();
    assert_eq!(
        lost.trace.unwrap().to_string(),
        "  at 2  environment  P: a -> lose\n  at 2  unsafe: P.lose, P.x = 2"
    );
}

#[test]
fn hidden_logic_never_turns_a_loss_into_a_win() {
    // A ripple counter of nine bits, whose overflow the controller can clear in time only if it
    // may.
    let gates: String = (0..9)
        .map(|bit| format!("next = b{bit} && carry; b{bit} = b{bit} ^ carry; carry = next; "))
        .collect();
    let model = |rescue: &str, wire: &str| {
        format!("bool b0, b1, b2, b3, b4, b5, b6, b7, b8, carry, next, alarm; clock x; void count() {{ carry = true; {gates} alarm = {wire}; }}
            process P() {{ state a, bad; init a; trans a -u-> a {{ guard !alarm && x >= 1; assign count(), x = 0; }},
            a -u-> bad {{ guard alarm && x > 1; }}, a -> a {{ guard alarm && {rescue}; assign alarm = false; }}; }} system P;")
    };
    let won = answer(&model("true", "carry"), "control: A[] !P.bad").unwrap();
    assert!(won.satisfied && won.stored_zones < 10, "{won:?}");
    check(&model("false", "carry"), &["no: control: A[] !P.bad"]);
    check(&model("false", "carry && b0"), &["control: A[] !P.bad"]);
}

#[test]
fn invalid_evaluations_come_with_a_trace() {
    let counting = "int[0, 2] n;\nprocess T() { clock x; state a; init a; trans\n\
        a -u-> a { guard x > 1; assign n++, x = 0; }; }\nP = T(); system P;";
    for query in ["A[] n < 9", "control: A[] n < 9", "A<> n == 9"] {
        refused(
            counting,
            query,
            ErrorKind::Input,
            &[
                "template `T`",
                "3 is outside the range [0, 2] of `n`",
                "model.xta:3:",
                "{n = 2",
            ],
        );
    }
    let cases = [
        (
            "int a[2], i = 2;",
            "a[i] = 1",
            "the index 2 is outside the range [0, 1] of `a`",
        ),
        ("int z;", "z = 1 / z", "division by zero"),
        ("int n = 32767;", "n++", "32768 is outside"),
        ("clock x; int n = -1;", "x = n", "negative"),
        (
            "void f(int[0, 1] n) {}",
            "f(2)",
            "2 is outside the range [0, 1] of `n`",
        ),
        ("int[0, 1] f() { return 2; }", "f()", "of `f()`"),
        (
            "int f() { if (false) return 1; }",
            "f()",
            "without returning",
        ),
        ("void f() { assert(false); }", "f()", "assertion"),
    ];
    for (declarations, update, message) in cases {
        refused(
            &updating(declarations, update),
            "E<> P.b",
            ErrorKind::Input,
            &[message, "template `P`", "model.xta:"],
        );
    }
    let sneaking = "int n; bool f() { n++; return true; } process P() { state a; init a; trans a \
        -> a { guard f(); }; } system P;";
    refused(sneaking, "A[] true", ErrorKind::Input, &["only an update"]);
}

#[test]
fn what_is_not_supported_is_named() {
    let cases = [
        ("double d;", "floating-point"),
        ("hybrid clock h;", "hybrid clocks"),
        ("int n = random(3);", "stochastic"),
        ("const int n = 1.5;", "floating-point"),
        ("import \"lib.so\" { int f(); };", "external functions"),
        ("dynamic T();", "dynamic processes"),
        ("before_update { }", "before_update"),
        ("int f(int n) { return f(n); }", "recursive"),
        ("int n; int a[n];", "must be a constant"),
        ("clock x; int n = x;", "found a clock"),
        ("int count; int n = cuont;", "did you mean `count`"),
    ];
    for (declarations, name) in cases {
        refused(
            &updating(declarations, "0"),
            "A[] true",
            ErrorKind::Input,
            &[name, "model.xta:1:"],
        );
    }
    refused(
        &game("a { x' == 0 }", "a -> a {}"),
        "A[] true",
        ErrorKind::Input,
        &["stopwatches", "template `P`"],
    );
    refused(
        &game("a { x < 1 }", "a -> a {}"),
        "control: A[] true",
        ErrorKind::Input,
        &["strict invariants", "template `P`"],
    );
    let queries = [
        ("Pr[<=9](<> P.b)", "statistical"),
        ("sup: P.x", "`sup`"),
        ("control_t*: A<> P.b", "time-optimal"),
        ("A[] P.a under s", "under"),
        ("control: E<> P.b", "not a goal"),
        ("A[] A<> P.b", "nested"),
    ];
    for (query, name) in queries {
        refused(&updating("", "0"), query, ErrorKind::Input, &[name]);
    }
}

#[test]
fn huge_input_meets_a_stated_limit() {
    let calls: String = (0..3000)
        .map(|at| format!("int f{}() {{ return f{at}(); }}", at + 1))
        .collect();
    let cases = [
        (
            format!("int n = {}1{};", "(".repeat(9999), ")".repeat(9999)),
            "0",
        ),
        (format!("int n = 1{};", " - 1".repeat(9999)), "0"),
        (
            format!("void f() {}{}", "{".repeat(9999), "}".repeat(9999)),
            "0",
        ),
        (format!("int f0() {{ return 0; }} {calls}"), "0"),
        ("int a[2000][2000];".to_owned(), "0"),
        ("clock x[2000];".to_owned(), "0"),
        ("clock x;".to_owned(), "x = 2000000000"),
        ("void f() { while (true) {} }".to_owned(), "f()"),
        ("bool b;".to_owned(), "b = forall (i : int32_t) true"),
    ];
    for (declarations, update) in cases {
        refused(
            &updating(&declarations, update),
            "E<> P.b",
            ErrorKind::Limit,
            &["limit of"],
        );
    }
    refused(
        &game("a", "a -> a { select i : int32_t, j : int32_t; }"),
        "A[] true",
        ErrorKind::Limit,
        &["limit of"],
    );
    // What is just within the limits must fit on a thread's stack.
    let calls: String = (0..300)
        .map(|at| format!("int f{}() {{ return f{at}(); }}", at + 1))
        .collect();
    let nested = format!("{}f300(){}", "n + (".repeat(190), ")".repeat(190));
    let blocks = format!(
        "void g() {{ {} n = n{}; }}",
        "if (n == 0) ".repeat(390),
        " + n".repeat(390)
    );
    check(
        &updating(
            &format!("int n; int f0() {{ return n; }} {calls} {blocks}"),
            &format!("g(), n = {nested}"),
        ),
        &["E<> P.b"],
    );
}
