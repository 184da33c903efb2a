//! What is stored comes back whole, and what goes wrong destroys nothing.

use std::fs;

use tempfile::TempDir;
use tspfarm_core::paper;

use super::*;
use crate::scheduler::simulation::problem::Problem;

/// A record after a trip through the store's encoding.
pub(crate) fn round_trip(record: &Record) -> Record {
    let tours = codec::tours(record);
    let regions = tours[codec::REGIONS].iter().map(Into::into).collect();
    if record.books().is_none() {
        return Row::of(record, &tours).batch().unwrap();
    }
    let branches = record.state().tree.as_ref().map(|tree| tree.open.clone()).unwrap_or_default();
    Row::of(record, &tours).search(record.instance().clone(), tours, regions, branches).unwrap()
}

impl Store {
    fn insert(&mut self, record: &mut Record, packed: &Packed, request_id: Option<&str>) -> Result<()> {
        self.write(&mut [NewJob { record, packed, request_id }], &[])
    }
}

/// A store with one job under way.
fn filled() -> (TempDir, Store, Record) {
    let (directory, problem) = (TempDir::new().unwrap(), Problem::new());
    let mut store = Store::open(directory.path()).unwrap();
    let packed = Packed::new(&problem.instance.as_ref().into());
    let mut record = Record { digest: packed.digest(), ..problem.record(0, 100) };
    store.insert(&mut record, &packed, Some("it's \"mine\"; --")).unwrap();
    record.tamper(|state| {
        (state.tally, state.ranking, _) = problem.fault_free(40);
        state.done.insert(1..41);
    });
    let winner = record.state().ranking.entries()[0].tour.clone();
    record.job.offer(1, &winner, Duration::from_millis(1500));
    store.write(&mut [], std::slice::from_ref(&record)).unwrap();
    (directory, store, record)
}

fn file(directory: &TempDir) -> PathBuf {
    directory.path().join(FILE_NAME)
}

fn large_job() -> (Record, Packed) {
    let instance = Arc::new(paper::random_graph(200_000, 1).unwrap());
    let packed = Packed::new(&instance.as_ref().into());
    let (plan, budget) = tspfarm_core::Options::default().plan(&instance).unwrap();
    let state = tspfarm_core::internal::State::fresh(&instance, &plan, budget);
    (Record::search(instance, packed.digest(), Default::default(), plan, state), packed)
}

#[test]
fn a_job_comes_back_whole() {
    let (directory, store, record) = filled();
    let farm = store.farm().unwrap();
    drop(store);
    let mut store = Store::open(directory.path()).unwrap();
    assert_eq!((store.farm().unwrap(), store.unfinished().unwrap()), (farm, vec![JobId(1)]));
    assert_eq!(store.find_request("it's \"mine\"; --").unwrap().unwrap().0, JobId(1));
    assert_eq!(store.load(JobId(1), |_| None).unwrap(), Some(record));
    assert_eq!(store.load(JobId(2), |_| None).unwrap(), None);
}

/// Every row but the farm's id, which a copy must not share.
fn contents(store: &Store) -> Vec<Vec<rusqlite::types::Value>> {
    let rows = |table: &str| {
        let mut select = store.connection.prepare(&format!("SELECT * FROM {table} ORDER BY rowid")).unwrap();
        let columns = select.column_count();
        let rows = select.query_map([], |row| (0..columns).map(|column| row.get(column)).collect());
        rows.unwrap().map(Result::unwrap).collect::<Vec<_>>()
    };
    let mut tables = store
        .connection
        .prepare("SELECT name FROM sqlite_schema WHERE type = 'table' AND name != 'farm'")
        .unwrap();
    tables
        .query_map([], |row| row.get::<_, String>(0))
        .unwrap()
        .flat_map(|table| rows(&table.unwrap()))
        .collect()
}

#[test]
fn the_store_may_change_between_the_steps_of_a_backup() {
    let ((directory, mut store, record), (mut large, packed)) = (filled(), large_job());
    store.insert(&mut large, &packed, None).unwrap();
    let problem = v1::Problem { error: "x".repeat(500), ..Default::default() };
    store.put(record.id, (1..20_000).map(|number| (number, &problem))).unwrap();
    let mut backup = Backup::create(directory.path()).unwrap();
    store.begin_backup().unwrap();
    let mut steps = 0;
    let mut is_last = false;
    while !is_last {
        steps += 1;
        match steps {
            // By now the copy has these jobs. Their tours are replaced by new rows, which are then deleted.
            6 => {
                store.reassign(&large, "other").unwrap();
                store.delete(&[large.id]).unwrap();
            }
            7 => store.insert(&mut record.clone(), &Packed::of(record.instance()), Some("other")).unwrap(),
            _ => store.put(record.id, [(steps, &v1::Problem::default())].into_iter()).unwrap(),
        }
        let step = store.backup_step().unwrap();
        is_last = step.is_last;
        backup.write(step).unwrap();
    }
    store.end_backup().unwrap();
    let restored = TempDir::new().unwrap();
    std::io::copy(&mut backup.finish().unwrap(), &mut fs::File::create(file(&restored)).unwrap()).unwrap();
    let copy = Store::open(restored.path()).unwrap();
    assert!(steps > 7 && contents(&copy) == contents(&store), "{steps} steps");
    assert_ne!(copy.farm().unwrap(), store.farm().unwrap());
}

#[test]
fn a_second_opening_is_refused() {
    let (directory, store, _) = filled();
    assert!(matches!(Store::open(directory.path()), Err(StoreError::InUse)));
    drop(store);
    let _reopened = Store::open(directory.path()).unwrap();
    assert!(matches!(Store::open(directory.path()), Err(StoreError::InUse)));
}

#[test]
fn a_newer_foreign_or_damaged_file_is_refused_and_left_as_it_is() {
    fn run(path: &Path, sql: &str) {
        Connection::open(path).unwrap().execute_batch(sql).unwrap();
    }
    fn overwrite(path: &Path, from: usize) {
        let mut bytes = fs::read(path).unwrap();
        bytes[from..].fill(0xAB);
        fs::write(path, bytes).unwrap();
    }
    type Harm = fn(&Path);
    let harms: [(Harm, &str); 11] = [
        (|path| fs::write(path, "").unwrap(), "it is empty"),
        (|path| run(path, "DELETE FROM tours WHERE role = 1"), "tours is missing"),
        (|path| run(path, "UPDATE jobs SET ended = 5"), "row"),
        (|path| run(path, "PRAGMA user_version = 99"), "a newer tspfarm"),
        (|path| run(path, "PRAGMA application_id = 0"), "another program's"),
        (|path| overwrite(path, 0), "damaged"),
        (|path| overwrite(path, 9000), "damaged"),
        (|path| fs::write(path, &fs::read(path).unwrap()[..10_000]).unwrap(), "damaged"),
        (|path| run(path, "UPDATE jobs SET progress = x''"), "checksum"),
        (|path| run(path, "UPDATE instances SET data = x'00'"), "hash"),
        (|path| run(path, "UPDATE tours SET tour = x''"), "tour"),
    ];
    for (harm, expected) in harms {
        let (directory, ..) = filled();
        harm(&file(&directory));
        let before = fs::read(file(&directory)).unwrap();
        let error = Store::open(directory.path())
            .and_then(|mut store| store.load(JobId(1), |_| None))
            .unwrap_err()
            .to_string();
        assert!(error.contains(expected), "{error}");
        assert!(fs::read(file(&directory)).unwrap() == before, "changed after: {error}");
    }
}

#[test]
fn a_full_disk_refuses_the_new_job_and_keeps_the_old() {
    let ((_directory, mut store, old), (mut new, packed)) = (filled(), large_job());
    store.connection.pragma_update(None, "max_page_count", 100).unwrap();
    assert!(matches!(store.insert(&mut new, &packed, None), Err(StoreError::Full)));
    assert_eq!(
        (store.unfinished().unwrap(), store.load(JobId(1), |_| None).unwrap()),
        (vec![JobId(1)], Some(old))
    );
    store.connection.pragma_update(None, "max_page_count", 100_000).unwrap();
    store.insert(&mut new, &packed, None).unwrap();
}

#[test]
fn deleting_the_last_job_of_an_instance_frees_its_space_and_never_its_id() {
    let ((directory, mut store, _), (mut record, packed)) = (filled(), large_job());
    let size = || fs::metadata(file(&directory)).unwrap().len();
    let small = size();
    (0..2).for_each(|_| store.insert(&mut record, &packed, None).unwrap());
    store.delete(&[JobId(3)]).unwrap();
    assert!(store.load(JobId(2), |_| None).unwrap().is_some() && size() > small + 3_000_000);
    store.delete(&[JobId(2)]).unwrap();
    assert_eq!(size(), small);
    store.insert(&mut record, &packed, None).unwrap();
    assert_eq!(record.id, JobId(4));
}

#[test]
fn migrations_apply_in_order_and_wholly_or_not_at_all() {
    let (_directory, mut store, record) = filled();
    let (current, add) = (schema::MIGRATIONS, "ALTER TABLE jobs ADD COLUMN note TEXT DEFAULT 'kept'");
    assert!(schema::migrate(&mut store.connection, &[current, &[add, "NOT SQL"]].concat()).is_err());
    assert_eq!(schema::version(&store.connection, current).unwrap(), current.len());
    schema::migrate(&mut store.connection, &[current, &[add]].concat()).unwrap();
    assert_eq!(
        store.connection.query_row("SELECT note FROM jobs", [], |row| row.get::<_, String>(0)).unwrap(),
        "kept"
    );
    assert_eq!(store.load(JobId(1), |_| None).unwrap(), Some(record));
}

#[test]
fn a_damaged_job_is_listed_as_failed_and_gives_way_to_its_own_submission() {
    for harm in ["UPDATE jobs SET status = x'FF'", "UPDATE instances SET data = x'00'", "DELETE FROM tours"] {
        let (_directory, mut store, mut record) = filled();
        store.connection.execute(harm, []).unwrap();
        assert!(matches!(store.load(JobId(1), |_| None), Err(StoreError::DamagedJob { id: 1, .. })));
        let packed = Packed::of(record.instance());
        store.insert(&mut record, &packed, Some("it's \"mine\"; --")).unwrap();
        let states: Vec<_> =
            store.list(u64::MAX, 9).unwrap().iter().map(|job| (job.id, job.state())).collect();
        assert_eq!(states, [(2, v1::JobState::Restarting), (1, v1::JobState::Failed)]);
        store.delete(&[JobId(1)]).unwrap();
        assert_eq!((store.damaged(), store.load(JobId(2), |_| None).unwrap()), (0, Some(record)));
    }
}

#[test]
fn whichever_page_is_lost_each_job_comes_back_whole_or_is_set_aside() {
    let (directory, mut store, mut record) = filled();
    let (packed, mut records) = (Packed::of(record.instance()), vec![record.clone()]);
    for _ in 0..20 {
        store.insert(&mut record, &packed, None).unwrap();
        records.push(record.clone());
    }
    drop(store);
    let (sound, mut partial) = (fs::read(file(&directory)).unwrap(), 0);
    for page in 0..sound.len() / 4096 {
        let (directory, mut bytes) = (TempDir::new().unwrap(), sound.clone());
        bytes[page * 4096..][..4096].fill(0xAB);
        fs::write(file(&directory), &bytes).unwrap();
        let is_kept = || {
            fs::read_dir(&directory).unwrap().any(|entry| fs::read(entry.unwrap().path()).unwrap() == bytes)
        };
        if let Ok(mut store) = Store::open(directory.path()) {
            for record in &records {
                match store.load(record.id, |_| None) {
                    Err(StoreError::DamagedJob { .. }) => {}
                    loaded => assert_eq!(loaded.unwrap().as_ref(), Some(record), "page {page}"),
                }
            }
            assert_eq!(store.list(u64::MAX, 99).unwrap().len(), records.len());
            partial += usize::from((1..records.len()).contains(&store.damaged()));
        }
        assert!(is_kept(), "page {page}");
    }
    assert!(partial >= 5, "{partial}");
}

#[test]
fn only_jobs_that_ended_long_enough_ago_expire() {
    let (_directory, mut store, mut record) = filled();
    let packed = Packed::of(record.instance());
    record.job.cut_short(tspfarm_core::StopReason::Cancelled);
    record.job.advance(Duration::ZERO);
    (0..3).for_each(|_| store.insert(&mut record, &packed, None).unwrap());
    let sql = "UPDATE jobs SET ended = ended - 100 WHERE id = 2; UPDATE jobs SET ended = 1 WHERE id = 3";
    store.connection.execute_batch(sql).unwrap();
    assert_eq!(store.expired(Duration::from_secs(50)).unwrap(), [JobId(2)]);
    assert_eq!(store.expired(Duration::from_secs(500)).unwrap(), []);
}

#[test]
fn entries_come_a_page_at_a_time_show_their_damage_and_go_with_their_job() {
    let (_directory, mut store, record) = filled();
    let problem = v1::Problem { instance: vec![7; 100], ..Default::default() };
    store.put(record.id, [1, 2, 4].into_iter().zip([&problem; 3])).unwrap();
    store
        .connection
        .execute("UPDATE entries SET data = unhex(replace(hex(data), '0707', '0807')) WHERE number = 2", [])
        .unwrap();
    let (sound, damaged) = (Some(problem), Some(Entry::failed("it is damaged in the store")));
    assert_eq!(
        store.entries(record.id, 1..6, 1000).unwrap(),
        [sound.clone(), damaged, None, sound.clone(), None]
    );
    assert_eq!(store.entries(record.id, 1..6, 50).unwrap(), [sound]);
    store.delete(&[record.id]).unwrap();
    assert_eq!(store.entries::<v1::Problem>(record.id, 1..2, 1000).unwrap(), [None]);
}
