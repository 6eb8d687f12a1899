// Package tsa gets and checks RFC 3161 timestamps.
//
// A [Client] gets one from an independent authority, an [Authority] makes one
// with no network, and [Check] is the only way to read one. Check uses neither
// the clock nor the network, though on macOS and Windows the system may go
// online when [Trust] asks for its roots.
//
// # Format
//
// A proof is a response (.tsr) or the token inside it (.tst), in DER or BER,
// with nothing after it:
//
//	TimeStampResp
//	  status                granted or grantedWithMods
//	  token                 a CMS SignedData (RFC 5652)
//	    TSTInfo             version 1, policy, imprint, serial number, genTime
//	    certificates        optional, unsigned, and never trusted
//	    SignerInfo          exactly one
//	      signer            issuer and serial number, or key identifier
//	      signed attributes content type, digest of TSTInfo, ESSCertID (RFC 5816)
//	      signature         RSA PKCS #1 v1.5, RSA-PSS, ECDSA or Ed25519
//
// # Rules
//
// A token is sound when:
//
//   - its imprint is the digest of the [Subject];
//   - its signed attributes, none of them repeated, bind the TSTInfo and the
//     signer's certificate, and the signature over them holds;
//   - that certificate is valid at genTime, has timeStamping as its only
//     extended key usage, may sign, and bears the name that the token gives;
//   - neither has a critical extension that this package does not know;
//   - no revocation list in the [Trust] voids it.
//
// RFC 3161 also wants the extended key usage marked critical. Microsoft's
// authority has not marked it, and the mark only instructs software that would
// otherwise ignore the extension, so it is not required.
//
// A sound token is verified when its signer has a chain, valid at genTime, to
// an anchor in the Trust. Otherwise Check returns an [UntrustedError], as it
// does for a token that rests on SHA-1, on an RSA key under 2048 bits or on a
// curve under 256. The one exception is a SHA-1 signature by a signer whose
// certificate expired before 2022: to forge one takes the signer's help.
//
// # Revocation
//
// As in section 4 of RFC 3161, a certificate revoked as unspecified,
// affiliationChanged, superseded or cessationOfOperation leaves earlier tokens
// valid. Any other reason, or none, voids every token. This holds for the
// signer and each certificate above it, anchors too.
//
// # Limits
//
// A proof has at most [MaxSize] bytes, 64 levels of nesting and 32
// certificates, 8 of them above the signer. An object identifier has at most 128
// bytes, a serial number 64, and an RSA key 8,192 bits.
package tsa
