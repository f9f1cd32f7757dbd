"""EMLLT: precisions in a shared rank-one basis."""
