"""The n-back task of working memory."""
