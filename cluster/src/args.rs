//! The arguments of the program.

use std::net::IpAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Parser, value_parser};
use datafusion_mzpeak::cli::{Common, Convert, Index, MassQl, Query, Search, Traces};
use datafusion_mzpeak::options::parse_size;
use datafusion_mzpeak::xic::{QuantifyOptions, XicOptions};

use crate::address::SchedulerAddress;

const LOOPBACK: &str = "127.0.0.1";
const LOCAL_SCHEDULER: &str = "127.0.0.1:50050";

const EXAMPLES: &str = "\
Examples:
  mzpeak-cluster scheduler --port 50050
  mzpeak-cluster executor --scheduler 127.0.0.1:50050
  mzpeak-cluster query --scheduler 127.0.0.1:50050 s3://lab/study/ --format csv \\
      -c 'SELECT run, sum(intensity) FROM points WHERE within_ppm(mz, 464.2504, 10) GROUP BY run'

The cluster has no authentication and no encryption. Whoever can reach its ports can read and
write whatever its executors can.";

/// SQL over mzPeak archives, on an Apache DataFusion Ballista cluster.
#[derive(Debug, Parser)]
#[command(name = "mzpeak-cluster", version = crate::codec::VERSION, after_help = EXAMPLES)]
pub enum Command {
    /// Start the scheduler, which hands out the work
    Scheduler(Scheduler),
    /// Start an executor, which reads archives and runs tasks
    Executor(Executor),
    /// Run SQL, as mzpeak-sql does
    #[group(skip)]
    Query {
        #[command(flatten)]
        query: Query,
        #[command(flatten)]
        client: Client,
    },
    /// Extract ion chromatograms, as mzpeak-sql xic does
    #[group(skip)]
    Xic {
        #[command(flatten)]
        xic: Traces<XicOptions>,
        #[command(flatten)]
        client: Client,
    },
    /// Measure peak areas, as mzpeak-sql quantify does
    #[group(skip)]
    Quantify {
        #[command(flatten)]
        quantify: Traces<QuantifyOptions>,
        #[command(flatten)]
        client: Client,
    },
    /// Find spectra with a MassQL query, as mzpeak-sql massql does
    #[group(skip)]
    Massql {
        #[command(flatten)]
        massql: MassQl,
        #[command(flatten)]
        client: Client,
    },
    /// Find spectra that are like given ones, as mzpeak-sql search does
    #[group(skip)]
    Search {
        #[command(flatten)]
        search: Search,
        #[command(flatten)]
        client: Client,
    },
    /// Write m/z indexes, as mzpeak-sql index does
    #[group(skip)]
    Index {
        #[command(flatten)]
        index: Index,
        #[command(flatten)]
        client: Client,
    },
    /// Convert runs, as mzpeak-sql convert does
    #[group(skip)]
    Convert {
        #[command(flatten)]
        convert: Convert,
        #[command(flatten)]
        client: Client,
    },
}

#[derive(Debug, clap::Args)]
pub struct Scheduler {
    /// The port to listen on; 0 chooses a free one
    #[arg(long, default_value_t = 50050)]
    pub port: u16,
    /// The address to listen on. There is no authentication
    #[arg(long, value_name = "IP", default_value = LOOPBACK)]
    pub bind: IpAddr,
    /// How long an executor may stay silent before its work goes to the others
    #[arg(long, value_name = "SECONDS", default_value_t = 20, value_parser = value_parser!(u64).range(5..=86_400))]
    pub executor_timeout: u64,
}

#[derive(Debug, clap::Args)]
pub struct Executor {
    /// The scheduler to work for
    #[arg(long, value_name = "HOST:PORT", default_value = LOCAL_SCHEDULER)]
    pub scheduler: SchedulerAddress,
    /// The address to listen on. There is no authentication
    #[arg(long, value_name = "IP", default_value = LOOPBACK)]
    pub bind: IpAddr,
    /// The name under which others reach this executor [default: its address]
    #[arg(long, value_name = "HOST")]
    pub advertise: Option<String>,
    /// The port for results; 0 chooses a free one
    #[arg(long, default_value_t = 0)]
    pub port: u16,
    /// The port for tasks; 0 chooses a free one
    #[arg(long, value_name = "PORT", default_value_t = 0)]
    pub task_port: u16,
    /// Where to make this executor's own work folder [default: the folder for temporary files]
    #[arg(long, value_name = "FOLDER")]
    pub work_dir: Option<PathBuf>,
    /// Threads to work on [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Memory for all tasks together, such as 500M or 4G [default: 70% of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory_limit: Option<usize>,
    /// A setting for remote stores, such as endpoint=http://localhost:9000 or profile=lab
    #[arg(long = "storage-option", value_name = "KEY=VALUE")]
    pub storage_options: Vec<String>,
}

#[derive(Debug, clap::Args)]
pub struct Client {
    /// The scheduler to send the work to
    #[arg(long, value_name = "HOST:PORT", default_value = LOCAL_SCHEDULER)]
    pub scheduler: SchedulerAddress,
    /// How many parts a shuffle has, and the fewest that a scan, an index or a conversion is cut into
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = value_parser!(u16).range(1..))]
    pub partitions: u16,
    #[command(flatten)]
    pub common: Common,
}
