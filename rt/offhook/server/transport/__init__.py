"""What several protocols travel over. It may import `hearing` and the layers below that."""
