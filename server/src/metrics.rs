//! Serves figures to Prometheus. They have a port of their own, which needs no token and so answers during an outage
//! too.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use prometheus::core::Collector;
use prometheus::{HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts, Registry, TextEncoder};
use tokio::net::TcpListener;

use crate::web::{self, Server};

const BUCKETS_IN_SECONDS: [f64; 10] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0];

pub struct Metrics {
    registry: Registry,
    requests: IntCounterVec,
    durations: HistogramVec,
    pub connections: IntGauge,
    pub subscriptions: IntGauge,
    notifications: IntCounterVec,
}

fn registered<C: Collector + Clone + 'static>(
    registry: &Registry,
    made: prometheus::Result<C>,
) -> prometheus::Result<C> {
    let collector = made?;
    registry.register(Box::new(collector.clone()))?;
    Ok(collector)
}

impl Metrics {
    pub fn new() -> prometheus::Result<Self> {
        let registry = Registry::new();
        let version = Opts::new("mcptt_build_info", "The version.").const_label("version", env!("CARGO_PKG_VERSION"));
        registered(&registry, IntGauge::with_opts(version))?.set(1);
        let gauge = |name: &str, help: &str| registered(&registry, IntGauge::new(name, help));
        let counter = |name: &str, help: &str, labels: &[&str]| {
            registered(&registry, IntCounterVec::new(Opts::new(name, help), labels))
        };
        let durations = HistogramOpts::new("mcptt_http_request_duration_seconds", "Time until an answer begins.")
            .buckets(BUCKETS_IN_SECONDS.into());
        let notifications =
            counter("mcptt_sip_notifications_total", "NOTIFY requests, by their answer.", &["outcome"])?;
        // Asking for a label creates it, so each outcome is reported from the start.
        for outcome in ["accepted", "refused", "unanswered"] {
            notifications.get_metric_with_label_values(&[outcome])?;
        }
        Ok(Self {
            requests: counter("mcptt_http_requests_total", "Requests answered.", &["interface", "method", "status"])?,
            durations: registered(&registry, HistogramVec::new(durations, &["interface", "method"]))?,
            connections: gauge("mcptt_http_connections", "Open connections.")?,
            subscriptions: gauge("mcptt_sip_subscriptions", "Subscriptions that this node serves.")?,
            notifications,
            registry,
        })
    }

    pub fn count_request(&self, interface: &str, method: &Method, status: StatusCode, took: Duration) {
        // A client must not be able to make up labels.
        let method =
            ["GET", "PUT", "POST", "DELETE", "HEAD"].into_iter().find(|known| method == known).unwrap_or("other");
        if let Ok(requests) = self.requests.get_metric_with_label_values(&[interface, method, status.as_str()])
            && let Ok(durations) = self.durations.get_metric_with_label_values(&[interface, method])
        {
            requests.inc();
            durations.observe(took.as_secs_f64());
        }
    }

    /// Counts a NOTIFY by the status of its response, which is `None` if none came.
    pub fn count_notification(&self, status: Option<u16>) {
        let outcome = match status {
            None => "unanswered",
            Some(..300) => "accepted",
            Some(_) => "refused",
        };
        if let Ok(counter) = self.notifications.get_metric_with_label_values(&[outcome]) {
            counter.inc();
        }
    }
}

fn report(Server { metrics, feed, cache, .. }: &Server) -> prometheus::Result<String> {
    // The feed and the cache keep their own counts, which are read at each scrape.
    let now = Registry::new();
    let gauge = |name: &str, help: &str| registered(&now, IntGauge::new(name, help));
    let position = feed.position();
    gauge("mcptt_database_up", "1 while the database answers.")?.set(position.is_some().into());
    if let Some(position) = position {
        gauge("mcptt_last_change", "The ID of the newest change that this node has seen.")?.set(position);
    }
    gauge("mcptt_cache_warm", "1 once the cache has filled itself.")?.set(cache.is_warm().into());
    gauge("mcptt_cache_bytes", "An estimate of the cache's memory.")?.set(cache.bytes().cast_signed());
    let misses = IntCounter::new("mcptt_cache_misses_total", "XCAP's lookups that went to the database.");
    registered(&now, misses)?.inc_by(cache.misses());
    TextEncoder::new().encode_to_string(&[metrics.registry.gather(), now.gather()].concat())
}

fn answer(server: &Server, path: &str) -> Response {
    if path != "/metrics" {
        return (StatusCode::NOT_FOUND, "The metrics are at /metrics.\n").into_response();
    }
    match report(server) {
        Ok(text) => ([(header::CONTENT_TYPE, prometheus::TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, error.to_string()).into_response(),
    }
}

pub async fn serve(listener: TcpListener, server: Arc<Server>) {
    loop {
        let (stream, _) = web::accept(&listener).await;
        let server = server.clone();
        tokio::spawn(async move {
            let service = service_fn(|request: hyper::Request<_>| {
                std::future::ready(Ok::<_, Infallible>(answer(&server, request.uri().path())))
            });
            let mut http = http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(server.client_timeout);
            let _ = http.serve_connection(TokioIo::new(stream), service).await;
        });
    }
}
