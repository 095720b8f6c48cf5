"""The risk report to send: plain values, with no macro and no xlrisk formula."""
