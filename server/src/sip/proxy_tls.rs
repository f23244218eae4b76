//! Checks the certificate of a proxy that we connect to over TLS.

use std::net::SocketAddr;
use std::sync::Arc;

use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;
use tokio_rustls::client::TlsStream;
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use tokio_rustls::rustls::crypto::{
    WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature, verify_tls13_signature,
};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

#[derive(Clone, Debug)]
pub struct ProxyTls(Arc<Trust>);

#[derive(Debug)]
struct Trust {
    certificates: Vec<CertificateDer<'static>>,
    authorities: RootCertStore,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ProxyTls {
    /// Trusts `certificates`, each of which may be an authority's or a proxy's own, and the system's authorities. If
    /// `certificates` is empty we do not speak TLS, so the system's are not read.
    pub fn new(mut certificates: Vec<CertificateDer<'static>>) -> Self {
        if !certificates.is_empty() {
            certificates.extend(rustls_native_certs::load_native_certs().certs);
        }
        let mut authorities = RootCertStore::empty();
        authorities.add_parsable_certificates(certificates.iter().cloned());
        let algorithms = aws_lc_rs::default_provider().signature_verification_algorithms;
        Self(Arc::new(Trust { certificates, authorities, algorithms }))
    }

    /// `host` is what the proxy calls itself. Its certificate must be for that or for its address.
    pub async fn connect(
        &self,
        stream: TcpStream,
        address: SocketAddr,
        host: &str,
    ) -> Result<TlsStream<TcpStream>, String> {
        let by_address = ServerName::from(address.ip().to_canonical());
        let name =
            ServerName::try_from(host.trim_matches(['[', ']']).to_owned()).unwrap_or_else(|_| by_address.clone());
        let config = ClientConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier { trust: self.0.clone(), by_address }))
            .with_no_client_auth();
        let connected = TlsConnector::from(Arc::new(config)).connect(name, stream).await;
        connected.map_err(|error| format!("{error}. Name its certificate, or its authority's, with --sip-proxy-ca"))
    }
}

/// Differs from the usual verifier in two ways. It accepts a self-signed certificate that the operator has named, and
/// it accepts a certificate for either the proxy's name or its address.
#[derive(Debug)]
struct Verifier {
    trust: Arc<Trust>,
    by_address: ServerName<'static>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Trust { certificates, authorities, algorithms } = &*self.trust;
        if !certificates.iter().any(|known| known == certificate) {
            let parsed = ParsedCertificate::try_from(certificate)?;
            verify_server_cert_signed_by_trust_anchor(&parsed, authorities, intermediates, now, algorithms.all)?;
            verify_server_name(&parsed, &self.by_address).or_else(|_| verify_server_name(&parsed, name))?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.trust.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.trust.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.trust.algorithms.supported_schemes()
    }
}
